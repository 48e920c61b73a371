/** What a pipeline can ask of a pull request. */
import type { JsonObject } from '../../../model/values/json.ts';
import { dependenciesIn } from '../../change-text.ts';
import { withdrawal, type Approvals } from '../../hosted/forge.ts';
import { digest } from '../../remote/reading.ts';
import { isAboveOthers, type Pull, type Review } from '../api/replies.ts';
import type { MergeMethod } from '../merge-methods.ts';
import { spelled, type Results } from './check-results.ts';
import type { Verdict } from './reviews.ts';
import type { Demands } from '../repository/branch-rules.ts';

const PASSING = ['success', 'neutral', 'skipped'];

const METHOD_NAMES = { merge: 'merge commits', squash: 'squash merging', rebase: 'rebase merging' };

/** All that is read of a pull request. */
export interface Reading {
  readonly pull: Pull;
  /** Oldest first. */
  readonly reviews: readonly Review[];
  readonly verdicts: readonly Verdict[];
  readonly results: Results;
  readonly demands: Demands;
  /** By the repository's settings or by its rules. */
  readonly forbiddenMethods: readonly MergeMethod[];
  /** True if it changes workflows, and the credential is known to lack the right to merge those. */
  readonly needsWorkflowRight: boolean;
}

export function factsOf(
  reading: Reading,
  approvals: Approvals,
  missingReviews: readonly JsonObject[],
): JsonObject {
  const { pull, results, forbiddenMethods } = reading;
  const verdicts = reading.verdicts.filter(
    ({ id, state }) => state !== 'approved' || approvals.standing.has(String(id)),
  );

  return {
    open: pull.state === 'open',
    merged: pull.merged,
    draft: pull.draft,
    ...withdrawal(approvals),
    labels: pull.labels.map(({ name }) => name),
    statuses: results.latest.map(spelled),
    reviews: verdicts.map(({ user, state, permission, submitted_at }) => ({
      username: user,
      type: state,
      permission,
      timeMs: Date.parse(submitted_at ?? pull.updated_at),
    })),
    obstacles: [...plainObstacles(reading), ...missingChecks(reading), ...missingReviews],
    forbiddenMethods: forbiddenMethods.map((method) => ({
      method,
      reason: `GitHub does not allow ${METHOD_NAMES[method]} there. Allow that, or give the project another merge-mode`,
    })),
  };
}

/** For `Snapshot.marks`. The webhooks say which of these each event brings or takes away. */
export function marksOf({ pull, reviews, results }: Reading): Set<string> {
  return new Set([
    pull.state,
    ...(pull.draft ? ['draft'] : []),
    dependenciesMark(pull.body),
    ...pull.labels.map(({ name }) => `label ${name}`),
    ...reviews.flatMap(({ id, state }) => [`review ${id}`, `${state} ${id}`]),
    ...results.all.map(({ kind, id, name, state }) => `${kind} ${kind === 'status' ? name : id} ${state}`),
  ]);
}

export function dependenciesMark(description: string | null | undefined): string {
  return `needs ${digest(dependenciesIn(description ?? '').sort())}`;
}

function plainObstacles({ pull, demands, needsWorkflowRight }: Reading): JsonObject[] {
  const reasons = [
    pull.draft && 'it is a draft',
    demands.hasOpenConversations && 'it has unresolved conversations',
    isAboveOthers(pull) && 'it is stacked on a pull request that must merge first',
    needsWorkflowRight &&
      'it changes .github/workflows, for which the app needs the permission workflows, or the token the scope workflow',
  ];
  return reasons.flatMap((reason) => (reason ? { reason } : []));
}

function missingChecks({ demands, results }: Reading): JsonObject[] {
  const absence = results.lacksChecks
    ? 'missing, or is a check run, which api_token may not read'
    : 'missing';

  return demands.checks.flatMap(({ name, appId }) => {
    // Where a status and a check have the name, both must pass. A status does not say which app made it.
    const named = results.latest.filter((result) => result.name === name);
    const latest = [
      named.findLast(({ kind }) => kind === 'status'),
      named.findLast((result) => result.kind === 'check' && (appId ?? result.appId) === result.appId),
    ].flatMap((result) => result?.state ?? []);

    const state = latest.length > 0 ? latest.find((one) => !PASSING.includes(one)) : absence;
    const [tenant = '', ...pipeline] = name.split('/');
    return state
      ? { reason: `the required check ${name} is ${state}`, tenant, pipeline: pipeline.join('/') }
      : [];
  });
}
