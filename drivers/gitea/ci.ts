/** Gitea's part in external jobs. Its API has no way to cancel a run of Gitea Actions. */
import { z } from 'zod';

import { asLink, type CiState } from '../../model/builds/external.ts';
import { RECENT_COMMITS, type CiForge } from '../hosted/ci.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { commitId } from '../remote/replies.ts';
import { repoPath, type GiteaClient } from './api/client.ts';
import { listOf, status } from './api/replies.ts';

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
        .map(({ id, context: name, status: state, creator: by, target_url: link }) => {
          // Gitea Actions gives a link without the server.
          return {
            id: String(id),
            name,
            state: STATES.get(state) ?? 'failure',
            by,
            link: asLink(link, client.baseUrl),
          };
        });
    },

    recentCommits: (project) =>
      client.get(
        `${repoPath(project)}/commits?limit=${RECENT_COMMITS}&stat=false&verification=false&files=false`,
        commits,
      ),
  };
}
