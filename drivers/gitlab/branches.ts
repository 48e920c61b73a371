/** Finds the protected branches, for the tenant option that excludes the others. */
import { z } from 'zod';

import type { Branches } from '../source.ts';
import { projectPath, type GitlabClient } from './client.ts';

const ONE_PAGE = 100;

type BranchTest = (name: string) => boolean;

const rule = z.object({ name: z.string() });
const branch = rule.extend({ protected: z.boolean() });

export async function withProtection(
  client: GitlabClient,
  project: string,
  all: Branches,
): Promise<Branches> {
  const names = [...all.tips.keys()];
  const isProtected =
    (names.length > ONE_PAGE && (await byRules(client, project))) || (await byBranches(client, project));
  return { ...all, unprotected: new Set(names.filter((name) => !isProtected(name))) };
}

/** A project has few protection rules, however many branches it has. Not every role may read the rules. */
async function byRules(client: GitlabClient, project: string): Promise<BranchTest | undefined> {
  const read = () => client.list(`${projectPath(project)}/protected_branches?`, rule);
  const rules = await client.optional.read(project, 'protected_branches', read);
  return rules && ((name) => rules.some((each) => fitsWildcard(each.name, name)));
}

async function byBranches(client: GitlabClient, project: string): Promise<BranchTest> {
  const listed = await client.list(`${projectPath(project)}/repository/branches?`, branch);
  const protectedNames = new Set(listed.filter((each) => each.protected).map(({ name }) => name));
  return (name) => protectedNames.has(name);
}

/** A star stands for any text, slashes included. */
function fitsWildcard(pattern: string, name: string): boolean {
  const [start = '', ...others] = pattern.split('*');
  const end = others.pop();
  if (end === undefined) return name === pattern;
  if (!name.startsWith(start)) return false;

  let at = start.length;
  for (const part of others) {
    const found = name.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return name.slice(at).endsWith(end);
}
