/** Which branches are protected or locked, for the tenant options that leave out the others. */
import { z } from 'zod';

import { ignoring } from '../remote/http.ts';
import type { Branches } from '../source.ts';
import type { GithubClient } from './client.ts';
import { pageInfo } from './replies.ts';

const LOCK_QUERY = `query ($owner: String!, $repo: String!, $after: String) {
  repository(owner: $owner, name: $repo) {
    refs(refPrefix: "refs/heads/", first: 100, after: $after) {
      nodes { name branchProtectionRule { lockBranch } }
      pageInfo { hasNextPage endCursor }
    }
  }
}`;

const ref = z.object({
  name: z.string(),
  branchProtectionRule: z.object({ lockBranch: z.boolean() }).nullable(),
});

const lockPage = z
  .object({ repository: z.object({ refs: z.object({ nodes: z.array(ref), pageInfo }) }) })
  .transform(({ repository }) => repository.refs);

export async function readDefaultBranch(client: GithubClient, project: string): Promise<string> {
  return (await client.ask(project, 'GET', {}, z.object({ default_branch: z.string() }))).default_branch;
}

export async function withProtection(
  client: GithubClient,
  project: string,
  branches: Branches,
): Promise<Branches> {
  const listed = await client.list(
    project,
    'GET /branches',
    { protected: true },
    z.array(z.object({ name: z.string() })),
  );
  const guarded = new Set(listed.map(({ name }) => name));

  // Only a credential that may read the repository's administration is told of locks.
  const pages =
    guarded.size > 0 ? await client.query(project, LOCK_QUERY, {}, lockPage).catch(ignoring(422)) : [];
  const locked = pages
    ?.flatMap(({ nodes }) => nodes)
    .filter(({ branchProtectionRule }) => branchProtectionRule?.lockBranch);

  return {
    ...branches,
    unprotected: new Set([...branches.tips.keys()].filter((name) => !guarded.has(name))),
    locked: new Set(locked?.map(({ name }) => name)),
  };
}
