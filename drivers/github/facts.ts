/** What a pipeline can ask of a pull request. */
import type { JsonObject } from '../../model/json.ts';
import { withdrawal, type Approvals } from '../hosted/forge.ts';
import type { Pull, Review } from './replies.ts';
import { spelled, type Result } from './results.ts';
import type { Demands } from './rules.ts';

const PASSING = ['success', 'neutral', 'skipped'];

/** All that is read of a pull request. */
export interface Reading {
  readonly pull: Pull;
  /** Oldest first. */
  readonly reviews: readonly Review[];
  /** The review of each user that counts. */
  readonly verdicts: readonly (Review & { readonly permission: string })[];
  readonly results: readonly Result[];
  readonly demands: Demands;
}

export function factsOf(reading: Reading, approvals: Approvals): JsonObject {
  const { pull, results } = reading;
  // GitHub may let an approval outlive its commit. Here it names one.
  const verdicts = reading.verdicts.filter(
    ({ id, state }) => state !== 'approved' || approvals.standing.has(String(id)),
  );

  return {
    ...{ open: pull.state === 'open', merged: pull.merged, draft: pull.draft },
    ...withdrawal(approvals),
    labels: pull.labels.map(({ name }) => name),
    statuses: results.map(spelled),
    reviews: verdicts.map(({ user, state, permission, submitted_at }) => ({
      ...{ username: user, type: state, permission },
      timeMs: Date.parse(submitted_at ?? pull.updated_at),
    })),
    obstacles: [
      ...(pull.draft ? [{ reason: 'it is a draft' }] : []),
      ...(reading.demands.hasOpenConversations ? [{ reason: 'it has unresolved conversations' }] : []),
      ...missingChecks(reading),
      ...missingReviews(reading.demands, verdicts),
    ],
  };
}

function missingChecks({ demands, results }: Reading): JsonObject[] {
  return demands.checks.flatMap(({ name, appId }) => {
    // Where a status and a check have the name, both must pass. A status does not say which app made it.
    const named = results.filter((result) => result.name === name);
    const latest = [
      named.findLast(({ kind }) => kind === 'status'),
      named.findLast((result) => result.kind === 'check' && (appId ?? result.appId) === result.appId),
    ].flatMap((result) => result?.state ?? []);

    const state = latest.length > 0 ? latest.find((one) => !PASSING.includes(one)) : 'missing';
    const [tenant = '', ...pipeline] = name.split('/');
    return state
      ? { reason: `the required check ${name} is ${state}`, tenant, pipeline: pipeline.join('/') }
      : [];
  });
}

function missingReviews({ approvals, reviewDecision }: Demands, verdicts: Reading['verdicts']): JsonObject[] {
  const given = verdicts.filter(
    ({ state, permission }) => state === 'approved' && ['write', 'admin'].includes(permission),
  );

  if (reviewDecision === 'CHANGES_REQUESTED') return [{ reason: 'a reviewer has requested changes' }];
  if (reviewDecision === 'APPROVED' && given.length === 0) {
    return [{ reason: 'its approvals were given to an earlier commit or another branch' }];
  }
  const isShort = reviewDecision === 'REVIEW_REQUIRED' || given.length < approvals;
  return isShort ? [{ reason: 'it lacks a required approval', isApproval: true }] : [];
}
