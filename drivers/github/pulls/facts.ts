/** Derives the facts that a pipeline can test of a pull request. */
import type { JsonObject } from '../../../model/values/json.ts';
import { dependenciesIn } from '../../change-text.ts';
import type { ApprovalIds } from '../../hosted/forge.ts';
import { digest } from '../../remote/reading.ts';
import { isStackedOnOthers, type Pull, type PullReview } from '../api/replies.ts';
import type { MergeMethod } from '../../pull-requests/merge-methods.ts';
import type { BranchRequirements } from '../repository/branch-rules.ts';
import { pullFacts } from '../../pull-requests/facts.ts';
import type { CheckResults } from './check-results.ts';
import type { CountedReview } from './reviews.ts';

const PASSING = ['success', 'neutral', 'skipped'];

/** Everything that is read about a pull request. */
export interface PullDetails {
  readonly pull: Pull;
  /** The reviews are ordered oldest first. */
  readonly reviews: readonly PullReview[];
  readonly countedReviews: readonly CountedReview[];
  readonly results: CheckResults;
  readonly requirements: BranchRequirements;
  /** The merge methods that the repository's settings or its rules forbid. */
  readonly forbiddenMethods: readonly MergeMethod[];
  /** True if the pull request changes workflows, and the credential is known to lack the right to merge those. */
  readonly needsWorkflowRight: boolean;
}

export function factsOf(details: PullDetails, ids: ApprovalIds, reviewObstacles: JsonObject[]): JsonObject {
  const { pull, countedReviews: reviews, results, forbiddenMethods } = details;
  const obstacles = [...plainObstacles(details), ...missingChecks(details), ...reviewObstacles];
  return pullFacts(
    { forge: 'GitHub', pull, reviews, results: results.latest, obstacles, forbiddenMethods },
    ids,
  );
}

/** Returns `ChangeSnapshot.marks`. Each webhook says which of these marks its event adds or removes. */
export function marksOf({ pull, reviews, results }: PullDetails): Set<string> {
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

function plainObstacles({ pull, requirements, needsWorkflowRight }: PullDetails): JsonObject[] {
  const reasons = [
    pull.draft && 'it is a draft',
    requirements.hasOpenConversations && 'it has unresolved conversations',
    isStackedOnOthers(pull) && 'it is stacked on a pull request that must merge first',
    needsWorkflowRight &&
      'it changes .github/workflows, for which the app needs the permission workflows, or the token the scope workflow',
  ];
  return reasons.flatMap((reason) => (reason ? { reason } : []));
}

function missingChecks({ requirements, results }: PullDetails): JsonObject[] {
  const absence = results.lacksChecks
    ? 'missing, or is a check run, which api_token may not read'
    : 'missing';

  return requirements.checks.flatMap(({ name, appId }) => {
    // If a status and a check share the name, both must pass. A status does not say which app made it.
    const named = results.latest.filter((result) => result.name === name);
    const latest = [
      named.findLast(({ kind }) => kind === 'status'),
      named.findLast((result) => result.kind === 'check' && (appId ?? result.appId) === result.appId),
    ].flatMap((result) => result?.state ?? []);

    const state = latest.length > 0 ? latest.find((one) => !PASSING.includes(one)) : absence;
    const [tenant = '', ...pipeline] = name.split('/');
    if (!state) return [];
    return { reason: `the required check ${name} is ${state}`, tenant, pipeline: pipeline.join('/') };
  });
}
