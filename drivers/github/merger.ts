import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';

import type { Land } from '../../model/work/source.ts';
import { stateOf } from '../pull-requests/facts.ts';
import type { MergeReply, MergingForge } from '../remote/landing.ts';
import { hasStatus, isRequestRefusal, NotYet } from '../remote/requests/errors.ts';
import type { GithubClient } from './api/client.ts';
import { isStackedOnOthers } from './api/replies.ts';
import { methodOf } from '../pull-requests/merge-methods.ts';
import { touchesWorkflows } from './pulls/contents.ts';
import type { GithubParts } from './pulls/reader.ts';
import { stepsBefore } from './reporter.ts';

/** Matches what GitHub says while it is still processing the previous merge, or a status that was just posted. */
const NOT_YET =
  /base branch was modified|not mergeable|already in progress|(is|are) (expected|in progress|pending|queued)/i;

/** The pauses between checks on an asynchronous merge. They total about a minute. */
const RESULT_DELAYS_MS = [100, 400, 1000, 1500, 3000, 4000, 10_000, 20_000, 20_000];

const asyncResult = z.object({
  status: z.string(),
  details: z.object({ message: z.string().default(''), uuid: z.string().optional() }).prefault({}),
});

export function githubMerger({ client, mirrors }: GithubParts): MergingForge {
  return {
    async readState({ change }) {
      const pull = await client.pull(change);
      const landed = (pull.merged && pull.merge_commit_sha) || undefined;
      return { state: stateOf(pull), commit: pull.head.sha, branch: pull.base.ref, landed };
    },

    async prepare(request) {
      const steps = stepsBefore(client, request).filter((step) => step !== false);
      for (const step of steps) await step();
      return steps.length > 0;
    },

    async merge(request) {
      const { project } = request.change;
      const pull = await client.pull(request.change);
      if (isStackedOnOthers(pull))
        return refusal(request, 'It is stacked on a pull request that must merge first.');

      try {
        return await (pull.stack ? mergeAsync(client, request) : mergeAtOnce(client, request));
      } catch (error) {
        // GitHub may blame the credential for a change to workflows, which concerns only this pull request.
        const isDenied = hasStatus(error, 403) && /not accessible/i.test(error.words);
        const isAboutPull =
          isRequestRefusal(error) || (isDenied && (await touchesWorkflows(mirrors, project, pull)));
        if (!isAboutPull) throw error;
        return refusal(request, error.words);
      }
    },
  };
}

function mergeParameters({ change, mode }: Land): Record<string, unknown> {
  return { pull_number: change.number, sha: change.commit, merge_method: methodOf(mode) };
}

async function mergeAtOnce(client: GithubClient, request: Land): Promise<MergeReply> {
  await client.send(request.change.project, 'PUT /pulls/{pull_number}/merge', mergeParameters(request));
  return { outcome: 'accepted' };
}

/** A stacked pull request can only be merged asynchronously. If that takes long, the landing waits and starts over. */
async function mergeAsync(client: GithubClient, request: Land): Promise<MergeReply> {
  const { project, number, label } = request.change;
  const route = '/pulls/{pull_number}/merge-async';
  const underWay = new NotYet(`GitHub is still merging ${label}.`);

  let result = await client
    .ask(project, `PUT ${route}`, { ...mergeParameters(request), merge_action: 'direct_merge' }, asyncResult)
    .catch((error: unknown) => {
      throw hasStatus(error, 409) ? underWay : error;
    });

  for (const delayMs of RESULT_DELAYS_MS) {
    const { uuid } = result.details;
    if (result.status !== 'pending' || uuid === undefined) break;

    await delay(delayMs, undefined, { ref: false });
    result = await client.ask(project, `GET ${route}/{uuid}`, { pull_number: number, uuid }, asyncResult);
  }

  if (result.status === 'pending') throw underWay;
  return result.status === 'merged' ? { outcome: 'accepted' } : refusal(request, result.details.message);
}

function refusal({ change }: Land, words: string): MergeReply {
  const reason = `GitHub does not merge ${change.label}: ${words}`;
  return { outcome: NOT_YET.test(words) ? 'checking' : 'refused', reason };
}
