/** Merges by Gitea's API, for a connection with `landing=api`. */
import type { Mirrors } from '../../git/remote/mirror.ts';
import { stateOf } from '../pull-requests/facts.ts';
import { methodOf } from '../pull-requests/merge-methods.ts';
import type { MergingForge } from '../remote/landing.ts';
import { isRequestRefusal } from '../remote/requests/errors.ts';
import { pullPath, type GiteaClient } from './api/client.ts';
import { stepsBefore } from './reporter.ts';

/** After each push to a branch, Gitea checks again whether its pull requests can merge, and refuses in the meantime. */
const NOT_YET = /try again later|out of date|in progress|required status/i;

export function giteaMerger(client: GiteaClient, mirrors: Mirrors): MergingForge {
  return {
    async readState({ change }) {
      const pull = await client.pull(change);
      const landed = (pull.merged && pull.merge_commit_sha) || undefined;

      // The head that Gitea shows follows the head branch, even after the merge. The pull request's own ref does not.
      const hasMovedOn = pull.merged && pull.head.sha !== change.commit;
      const commit = (hasMovedOn && (await mirrors.readRef(change.project, change.ref))) || pull.head.sha;
      return { state: stateOf(pull), commit, branch: pull.base.ref, landed };
    },

    async prepare(request) {
      const steps = stepsBefore(client, request).filter((step) => step !== false);
      for (const step of steps) await step();
      return steps.length > 0;
    },

    async merge({ change, mode }) {
      try {
        await client.send('POST', `${pullPath(change)}/merge`, {
          Do: methodOf(mode),
          head_commit_id: change.commit,
        });
        return { outcome: 'accepted' };
      } catch (error) {
        if (!isRequestRefusal(error)) throw error;
        const reason = `The forge does not merge ${change.label}: ${error.words || 'It has a conflict.'}`;
        return { outcome: NOT_YET.test(error.words) ? 'checking' : 'refused', reason };
      }
    },
  };
}
