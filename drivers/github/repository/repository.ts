/** Reads a repository's settings, and what the reply reveals about the credential. */
import { z } from 'zod';

import { timeOf } from '../../hosted/forge.ts';
import { projectName } from '../../remote/replies.ts';
import { parseReply } from '../../remote/requests/http.ts';
import type { GithubClient } from '../api/client.ts';
import { MERGE_METHODS, type MergeMethod } from '../../pull-requests/merge-methods.ts';

/** GitHub reveals the allowed merge methods only to a credential that may write. */
const reply = z.object({
  full_name: projectName.optional().catch(undefined),
  default_branch: z.string(),
  allow_merge_commit: z.boolean().nullish(),
  allow_squash_merge: z.boolean().nullish(),
  allow_rebase_merge: z.boolean().nullish(),
  permissions: z.object({ push: z.boolean() }).optional(),
});

export interface RepositoryFacts {
  readonly name: string;
  readonly defaultBranch: string;
  readonly forbiddenMethods: readonly MergeMethod[];
  /** True if the token's user may push, whatever the token itself may do. */
  readonly mayPush: boolean;
  /** The token's scopes, which only a classic token has. */
  readonly scopes?: readonly string[];
  /** The time of the reply, by GitHub's clock. */
  readonly nowMs: number;
  /** How many requests can be made before half of the rate limit is used, if the server has one. */
  readonly spareRequests?: number;
}

export async function readRepository(client: GithubClient, project: string): Promise<RepositoryFacts> {
  const { data, headers } = await client.send(project, 'GET', {});
  const found = parseReply(`GET of ${project}`, reply, data);
  const allows = {
    merge: found.allow_merge_commit,
    squash: found.allow_squash_merge,
    rebase: found.allow_rebase_merge,
  };
  const scopes = String(headers['x-oauth-scopes'] ?? '');
  const spareRequests = Number(headers['x-ratelimit-remaining']) - Number(headers['x-ratelimit-limit']) / 2;

  return {
    name: found.full_name ?? project,
    defaultBranch: found.default_branch,
    forbiddenMethods: MERGE_METHODS.filter((method) => allows[method] === false),
    mayPush: found.permissions?.push === true,
    scopes: scopes === '' ? undefined : scopes.split(/,\s*/),
    nowMs: timeOf(String(headers.date)) ?? Date.now(),
    ...(!Number.isNaN(spareRequests) && { spareRequests }),
  };
}
