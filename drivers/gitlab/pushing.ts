/** GitLab's part in `landing=push`. It has no way to be told of a merge, and notices one only by the change's own commit. */
import { z } from 'zod';

import type { PushingForge } from '../hosted/landing/forge.ts';
import { projectPath, requestPath, type GitlabClient } from './client.ts';
import type { GitlabReport } from './dialect.ts';
import { readSnapshot } from './reader.ts';
import { headBranchOf, LANDED_LABEL } from './replies.ts';

const proposal = z.object({ iid: z.number(), target_branch: z.string() });

export function gitlabPushing(client: GitlabClient): PushingForge {
  return {
    giftsOf: ({ options }) => ({ status: false, approval: (options as GitlabReport).approval === true }),
    inspect: async (change) => ({ snapshot: await readSnapshot(client, change), blocks: [] }),

    closeAsLanded: (change) =>
      client.write('PUT', requestPath(change), { state_event: 'close', add_labels: LANDED_LABEL }),

    async branchToDelete(change) {
      const request = await client.mergeRequest(change);
      return request.force_remove_source_branch ? headBranchOf(request) : undefined;
    },

    async changesInto(project, branch) {
      const query = new URLSearchParams({ state: 'opened', target_branch: branch });
      const requests = await client.list(
        `${projectPath(project)}/merge_requests?${query.toString()}`,
        proposal,
      );
      return requests.filter(({ target_branch }) => target_branch === branch).map(({ iid }) => iid);
    },

    retarget: (change, branch) => client.write('PUT', requestPath(change), { target_branch: branch }),
  };
}
