/** GitHub's part in `landing=push`. It has no way to be told of a merge, and notices one only by the change's own commit. */
import { z } from 'zod';

import { landedStatus, type PushingForge } from '../hosted/landing/forge.ts';
import { giftsOf } from '../pull-requests/reporter.ts';
import { headBranchOf, listedPull } from './api/replies.ts';
import { readSnapshot, type GithubParts } from './pulls/reader.ts';

const repository = z.object({ default_branch: z.string(), delete_branch_on_merge: z.boolean().nullish() });

export function githubPushing(parts: GithubParts): PushingForge {
  const { client } = parts;

  return {
    giftsOf,
    inspect: async (change) => ({ snapshot: await readSnapshot(parts, change), blocks: [] }),

    async closeAsLanded({ project, number, branch, commit: sha }, commit) {
      const status = landedStatus(branch, commit);
      await client.send(project, 'POST /statuses/{sha}', { sha, ...status });
      await client.send(project, 'PATCH /pulls/{pull_number}', { pull_number: number, state: 'closed' });
    },

    async branchToDelete(change) {
      const settings = await client.ask(change.project, 'GET', {}, repository);
      const branch = settings.delete_branch_on_merge ? headBranchOf(await client.pull(change)) : undefined;
      return branch === settings.default_branch ? undefined : branch;
    },

    async changesInto(project, branch) {
      const pulls = await client.list(
        project,
        'GET /pulls',
        { state: 'open', base: branch },
        listedPull.array(),
      );
      return pulls.filter(({ base }) => base.ref === branch).map(({ number }) => number);
    },

    async retarget({ project, number }, branch) {
      await client.send(project, 'PATCH /pulls/{pull_number}', { pull_number: number, base: branch });
    },
  };
}
