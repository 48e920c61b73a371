import type { MergeMode } from '../../model/pipeline.ts';
import { Hesitations, keyOfMerge } from '../hosted/hesitation.ts';
import { Refusal } from '../remote/http.ts';
import type { MergingForge } from '../remote/landing.ts';
import type { GithubClient } from './client.ts';
import type { PullReader } from './reader.ts';
import { stateOf } from './replies.ts';
import type { GithubReporter } from './reporter.ts';

const METHODS: Partial<Record<MergeMode, string>> = { 'squash-merge': 'squash', rebase: 'rebase' };

/** What GitHub says while it has not yet taken in the merge before, or the status that was just posted. */
const NOT_YET =
  /base branch was modified|not mergeable|already in progress|(is|are) (expected|in progress|pending|queued)/i;

export function githubMerger(
  client: GithubClient,
  reader: PullReader,
  reporter: GithubReporter,
): MergingForge {
  const hesitations = new Hesitations();

  return {
    async standing({ change }) {
      const pull = await reader.pull(change);
      const landed = (pull.merged && pull.merge_commit_sha) || undefined;
      return { state: stateOf(pull), commit: pull.head.sha, branch: pull.base.ref, landed };
    },

    async prepare(request) {
      const steps = reporter.stepsBefore(request).filter((step) => step !== false);
      for (const step of steps) await step();
      return steps.length > 0;
    },

    async merge(request) {
      const { change, mode } = request;
      const terms = {
        pull_number: change.number,
        sha: change.commit,
        merge_method: METHODS[mode] ?? 'merge',
      };
      try {
        await client.send(change.project, 'PUT /pulls/{pull_number}/merge', terms);
        return { outcome: 'accepted' };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;

        const reason = `GitHub does not merge ${change.label}: ${error.reason}`;
        if (error.status === 405 && NOT_YET.test(error.reason))
          hesitations.allow(keyOfMerge(request), reason);
        return { outcome: 'refused', reason };
      }
    },
  };
}
