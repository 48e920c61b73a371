/** Finds the problems that `sluice doctor` should report about a project. */
import { z } from 'zod';

import { projectPath, type GitlabClient } from './client.ts';
import { account, type GitlabProject } from './replies.ts';

/** Developer is the lowest role that may merge. A protected branch may require a higher one. */
const DEVELOPER = 30;

const user = account.extend({ is_admin: z.boolean().default(false) });
const member = z.object({ access_level: z.number() });
const token = z.object({ scopes: z.array(z.string()) });
const hook = z.object({ url: z.string(), alert_status: z.string().default('executable') });

export async function setupProblemsOf(client: GitlabClient, project: string): Promise<string[]> {
  const settings = await client.project(project);
  const findings = [
    !(await mayMerge(client, project, settings)) &&
      `It cannot merge in ${project}. Set api_token to that of a Maintainer there.`,
    (await lacksApiScope(client)) && 'Its api_token may only read. Make one with the scope api.',
    settings.merge_method !== 'merge' &&
      `${project} merges no request that is behind its branch, as most in a queue are. Choose the merge method "Merge commit".`,
    (await hasDisabledHook(client, project)) &&
      `GitLab has switched off the webhook of ${project}, since it has failed. Test it there to switch it on again.`,
  ];
  return findings.filter((finding) => finding !== false);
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

async function hasDisabledHook(client: GitlabClient, project: string): Promise<boolean> {
  const hooks = (await ifReadable(client.list(`${projectPath(project)}/hooks?`, hook))) ?? [];
  return hooks.some(
    ({ url, alert_status }) => /\/connection\/[^/]+\/payload/.test(url) && alert_status !== 'executable',
  );
}

/** Many roles and versions cannot read these routes, so a failure yields undefined rather than an error. */
function ifReadable<Value>(reading: Promise<Value>): Promise<Value | undefined> {
  return reading.catch(() => undefined);
}
