import type { MergingForge } from '../remote/landing.ts';
import { isRequestRefusal } from '../remote/requests/errors.ts';
import { requestPath, type GitlabClient } from './client.ts';
import type { GitlabReport } from './dialect.ts';
import { UNCHECKED } from './merge-status.ts';
import { setApproval } from './reporter.ts';

/** After each push to a branch, GitLab checks again whether its requests can merge, and refuses in the meantime. */
const NOT_YET = [...UNCHECKED, 'mergeable'];

export function gitlabMerger(client: GitlabClient): MergingForge {
  return {
    async readState({ change }) {
      const request = await client.mergeRequest(change);
      const landed = request.merge_commit_sha ?? request.squash_commit_sha ?? undefined;
      return { state: request.state, commit: request.sha ?? '', branch: request.target_branch, landed };
    },

    async prepare({ change, options }) {
      const approves = (options as GitlabReport).approval === true;
      if (approves) await setApproval(client, change, true);
      return approves;
    },

    async merge({ change, mode }) {
      try {
        const terms = { sha: change.commit, ...(mode === 'squash-merge' && { squash: true }) };
        await client.write('PUT', `${requestPath(change)}/merge`, terms);
        return { outcome: 'accepted' };
      } catch (error) {
        if (!isRequestRefusal(error)) throw error;

        // The refusal itself says no more than "405 Method Not Allowed".
        const status = (await client.mergeRequest(change)).detailed_merge_status;
        const reason = `GitLab does not merge ${change.label}: ${error.words} (its merge status is ${status}).`;
        const isChecking = [405, 406, 422].includes(error.status) && NOT_YET.includes(status);
        return { outcome: isChecking ? 'checking' : 'refused', reason };
      }
    },
  };
}
