/** Gitea's part in external jobs. Its API has no way to cancel a run of Gitea Actions. */
import { z } from 'zod';

import { asLink, type CiState, type CiStatus } from '../../model/builds/external.ts';
import { RECENT_COMMITS, type CiForge } from '../hosted/ci.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { commitId } from '../remote/replies.ts';
import { repoPath, type GiteaClient } from './api/client.ts';
import { listOf, NO_ACCOUNT, status, type CommitStatus } from './api/replies.ts';

/** `error`, `warning` and `failure` all keep a pull request from merging in Gitea, and so count as failures. */
const STATES = new Map<string, CiState>([
  ['pending', 'pending'],
  ['success', 'success'],
  ['skipped', 'skipped'],
]);

const commits = listOf(z.object({ sha: commitId }).transform(({ sha }) => sha));

export function giteaCi(client: GiteaClient): CiForge {
  return {
    // The combined status has only the last of each name, whoever has posted it. `highestindex` is oldest first.
    async statuses(project, commit) {
      const all = await client.list(
        `${repoPath(project)}/commits/${commit}/statuses?sort=highestindex`,
        listOf(status),
      );

      return all
        .filter(({ description }) => !isJobDescription(description))
        .sort((a, b) => a.id - b.id)
        .map((row) => asCiStatus(row, client.baseUrl));
    },

    recentCommits: (project) =>
      client.get(
        `${repoPath(project)}/commits?limit=${RECENT_COMMITS}&stat=false&verification=false&files=false`,
        commits,
      ),
  };
}

/** A status of Gitea Actions has no creator, a link without the server, and only words to say that it was cancelled. */
function asCiStatus(row: CommitStatus, baseUrl: string): CiStatus {
  const { id, context: name, status: word, creator, description, target_url: link } = row;
  const isOfActions = creator === NO_ACCOUNT && /^\/.*\/actions\/runs\/\d/.test(link);
  const isCancelled = isOfActions && description === 'Has been cancelled';

  return {
    id: String(id),
    name,
    state: isCancelled ? 'cancelled' : (STATES.get(word) ?? 'failure'),
    by: isOfActions ? 'gitea-actions' : creator,
    link: asLink(link, baseUrl),
  };
}
