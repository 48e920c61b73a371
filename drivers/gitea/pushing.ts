/** Gitea's part in `landing=push`. */
import { z } from 'zod';

import type { Change } from '../../model/change.ts';
import { landedStatus, type PushingForge } from '../hosted/landing/forge.ts';
import { labelOf } from '../pull-requests/facts.ts';
import { giftsOf } from '../pull-requests/reporter.ts';
import { hasStatus } from '../remote/requests/errors.ts';
import { issuePath, pullPath, repoPath, type GiteaClient } from './api/client.ts';
import { listOf } from './api/replies.ts';
import { readDetails, snapshotOf, type GiteaParts, type PullDetails } from './pulls/reader.ts';

/** Gitea leaves out the repository and the number of an issue that this account may not see. */
const dependency = z.object({
  number: z.number(),
  state: z.string(),
  repository: z.object({ full_name: z.string() }).nullish(),
});

const proposal = z.object({ number: z.number(), base: z.object({ ref: z.string() }) });

export function giteaPushing(parts: GiteaParts): PushingForge {
  const { client } = parts;

  return {
    giftsOf,

    async inspect(change, ahead) {
      const details = await readDetails(parts, change, 'fresh');
      return {
        snapshot: snapshotOf(change, details),
        blocks: await blocksOf(client, change, details, ahead),
      };
    },

    async markMerged(change, commit) {
      try {
        await client.send('POST', `${pullPath(change)}/merge`, {
          Do: 'manually-merged',
          MergeCommitID: commit,
        });
        return true;
      } catch (error) {
        if (!hasStatus(error, 405)) throw error;
        // A repository that detects manual merges may have been quicker.
        return (await client.pull(change)).merged;
      }
    },

    async closeAsLanded(change, commit) {
      const { project, branch } = change;
      const status = landedStatus(branch, commit);
      await client.send('POST', `${repoPath(project)}/statuses/${change.commit}`, status);
      await client.send('PATCH', issuePath(change), { state: 'closed' });
    },

    async branchToDelete(change) {
      if (!(await client.recentRepository(change.project)).default_delete_branch_after_merge)
        return undefined;

      const { head, base } = await client.pull(change);
      return head.repo_id === base.repo.id && head.label !== base.repo.default_branch
        ? head.label
        : undefined;
    },

    // Forgejo calls the filter `base`, if it has it at all. A server passes over one that it does not know.
    async changesInto(project, branch) {
      const query = new URLSearchParams({ state: 'open', base_branch: branch, base: branch });
      const pulls = await client.list(`${repoPath(project)}/pulls?${query.toString()}`, listOf(proposal));
      return pulls.filter(({ base }) => base.ref === branch).map(({ number }) => number);
    },

    async retarget(change, branch) {
      await client.send('PATCH', pullPath(change), { base: branch });
    },
  };
}

async function blocksOf(
  client: GiteaClient,
  change: Change,
  { pull, protection }: PullDetails,
  ahead: readonly Change[],
): Promise<string[]> {
  if (!protection) return [];
  if (!protection.user_can_merge)
    return [`the protection of ${change.branch} does not let Sluice's account merge`];
  if (pull.base.repo.internal_tracker?.enable_issue_dependencies === false) return [];

  const dependencies = await client.list(`${issuePath(change)}/dependencies`, listOf(dependency));
  return dependencies
    .filter(({ state }) => state !== 'closed')
    .map(({ repository, number }) =>
      repository?.full_name
        ? labelOf({ project: repository.full_name, number })
        : 'an issue that Sluice may not see',
    )
    .filter((label) => !ahead.some((other) => other.label.toLowerCase() === label.toLowerCase()))
    .map((label) => `it is blocked by ${label}, which is still open`);
}
