/** Finds out what a user may do, and the problems that `sluice doctor` should report about a project. */
import { z } from 'zod';

import { unprotected } from '../hosted/setup.ts';
import { projectPath, type GitlabClient } from './client.ts';
import { account, type GitlabProject } from './replies.ts';
import { faultOfWebhook } from './setup.ts';

/** Developer is the lowest role that may merge. A protected branch may require a higher one. */
const DEVELOPER = 30;

const user = account.extend({ is_admin: z.boolean().default(false) });
const member = z.object({ access_level: z.number() });
const token = z.object({ scopes: z.array(z.string()) });
const branch = z.object({ protected: z.boolean() });

/** The query matches parts of names too. */
export async function mayWrite(client: GitlabClient, project: string, name: string): Promise<boolean> {
  const path = `${projectPath(project)}/members/all?query=${encodeURIComponent(name)}`;
  const members = await client.list(path, member.extend({ username: z.string() }));
  return members.some(({ username, access_level }) => username === name && access_level >= DEVELOPER);
}

export async function setupProblemsOf(client: GitlabClient, project: string): Promise<string[]> {
  const settings = await client.project(project);
  const findings = [
    !(await mayMerge(client, project, settings)) &&
      `It cannot merge in ${project}. Set api_token to that of a Maintainer there.`,
    (await lacksApiScope(client)) && 'Its api_token may only read. Make one with the scope api.',
    settings.merge_method !== 'merge' &&
      `${project} merges no request that is behind its branch, as most in a queue are. Choose the merge method "Merge commit".`,
    await faultOfWebhook(client, project),
    await faultOfProtection(client, project, settings.default_branch ?? ''),
  ];
  return findings.filter((finding) => typeof finding === 'string');
}

/** `permissions` leaves out a role that comes from a group with which the project is shared. */
async function mayMerge(client: GitlabClient, project: string, settings: GitlabProject): Promise<boolean> {
  if (Object.values<number>(settings.permissions ?? {}).some((level) => level >= DEVELOPER)) return true;

  const me = await ifReadable(client.get('/user', user));
  if (!me || me.is_admin) return me !== undefined;

  const role = await ifReadable(client.get(`${projectPath(project)}/members/all/${me.id}`, member));
  return (role?.access_level ?? 0) >= DEVELOPER;
}

async function lacksApiScope(client: GitlabClient): Promise<boolean> {
  const own = await ifReadable(client.get('/personal_access_tokens/self', token));
  return own?.scopes.includes('api') === false;
}

async function faultOfProtection(
  client: GitlabClient,
  project: string,
  name: string,
): Promise<string | false> {
  const found = await ifReadable(
    client.get(`${projectPath(project)}/repository/branches/${encodeURIComponent(name)}`, branch),
  );
  return found?.protected === false && unprotected(project, name);
}

/** Many roles and versions cannot read these routes, so a failure yields undefined rather than an error. */
function ifReadable<Value>(reading: Promise<Value>): Promise<Value | undefined> {
  return reading.catch(() => undefined);
}
