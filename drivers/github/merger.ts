import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';

import type { Land } from '../../model/work/source.ts';
import { hasStatus, isVerdict, NotYet, type Refusal } from '../remote/requests/errors.ts';
import type { MergeReply, MergingForge } from '../remote/landing.ts';
import type { GithubClient } from './api/client.ts';
import type { PullContents } from './pulls/contents.ts';
import type { PullReader } from './pulls/reader.ts';
import { isAboveOthers, stateOf, type Pull } from './api/replies.ts';
import type { GithubReporter } from './reporter.ts';
import { methodOf } from './merge-methods.ts';

/** What GitHub says while it has not yet taken in the merge before, or the status that was just posted. */
const NOT_YET =
  /base branch was modified|not mergeable|already in progress|(is|are) (expected|in progress|pending|queued)/i;

/** The pauses between looks at a merge in the background. About a minute in all. */
const RESULT_DELAYS_MS = [100, 400, 1000, 1500, 3000, 4000, 10_000, 20_000, 20_000];

const asyncResult = z.object({
  status: z.string(),
  details: z.object({ message: z.string().default(''), uuid: z.string().optional() }).prefault({}),
});

export interface MergerParts {
  readonly client: GithubClient;
  readonly reader: PullReader;
  readonly reporter: GithubReporter;
  readonly contents: PullContents;
}

export function githubMerger(parts: MergerParts): MergingForge {
  const { client, reader, reporter } = parts;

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
      const pull = await reader.pull(request.change);
      if (isAboveOthers(pull))
        return refusal(request, 'It is stacked on a pull request that must merge first.');

      try {
        return await (pull.stack ? mergeInBackground(client, request) : mergeAtOnce(client, request));
      } catch (error) {
        if (!(await isAboutPull(parts, request, pull, error))) throw error;
        return refusal(request, (error as Refusal).words);
      }
    },
  };
}

function termsOf({ change, mode }: Land): Record<string, unknown> {
  return { pull_number: change.number, sha: change.commit, merge_method: methodOf(mode) };
}

async function mergeAtOnce(client: GithubClient, request: Land): Promise<MergeReply> {
  await client.send(request.change.project, 'PUT /pulls/{pull_number}/merge', termsOf(request));
  return { outcome: 'accepted' };
}

/** One of a stack can be merged only so. While GitHub is at it, the landing waits and begins again. */
async function mergeInBackground(client: GithubClient, request: Land): Promise<MergeReply> {
  const { project, number, label } = request.change;
  const route = '/pulls/{pull_number}/merge-async';
  const underWay = new NotYet(`GitHub is still merging ${label}.`);

  let result = await client
    .ask(project, `PUT ${route}`, { ...termsOf(request), merge_action: 'direct_merge' }, asyncResult)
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

/** For a change to workflows GitHub may blame the credential, which can still merge all those behind. */
async function isAboutPull(
  { contents }: MergerParts,
  { change }: Land,
  pull: Pull,
  error: unknown,
): Promise<boolean> {
  if (isVerdict(error)) return error.status !== 404;
  return (
    hasStatus(error, 403) &&
    /not accessible/i.test(error.words) &&
    contents.touchesWorkflows(change.project, pull)
  );
}

function refusal({ change }: Land, words: string): MergeReply {
  const reason = `GitHub does not merge ${change.label}: ${words}`;
  return { outcome: NOT_YET.test(words) ? 'checking' : 'refused', reason };
}
