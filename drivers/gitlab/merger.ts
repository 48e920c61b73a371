import type { MergingForge } from '../remote/landing.ts';
import { isRequestRefusal } from '../remote/requests/errors.ts';
import { requestPath, type GitlabClient } from './client.ts';
import type { GitlabReport } from './dialect.ts';
import { UNCHECKED } from './merge-status.ts';
import type { RequestReader } from './reader.ts';
import type { GitlabReporter } from './reporter.ts';

/** After each push to a branch, GitLab checks again whether its requests can merge, and refuses in the meantime. */
const NOT_YET = [...UNCHECKED, 'mergeable'];

export function gitlabMerger(
  client: GitlabClient,
  reader: RequestReader,
  reporter: GitlabReporter,
): MergingForge {
  return {
    async readState({ change }) {
      const { state, sha, target_branch, merge_commit_sha, squash_commit_sha } = await reader.request(change);
      const landed = merge_commit_sha ?? squash_commit_sha ?? undefined;
      return { state, commit: sha ?? '', branch: target_branch, landed };
    },

    async prepare({ change, options }) {
      const approves = (options as GitlabReport).approval === true;
      if (approves) await reporter.setApproval(change, true);
      return approves;
    },

    async merge({ change, mode }) {
      try {
        const terms = { sha: change.commit, ...(mode === 'squash-merge' && { squash: true }) };
        await client.write('PUT', `${requestPath(change)}/merge`, terms);
        return { outcome: 'accepted' };
      } catch (error) {
        if (!isRequestRefusal(error) || error.status === 404) throw error;

        // The refusal itself says no more than "405 Method Not Allowed".
        const status = (await reader.request(change)).detailed_merge_status;
        const reason = `GitLab does not merge ${change.label}: ${error.words} (its merge status is ${status}).`;
        const isChecking = [405, 406, 422].includes(error.status) && NOT_YET.includes(status);
        return { outcome: isChecking ? 'checking' : 'refused', reason };
      }
    },
  };
}
