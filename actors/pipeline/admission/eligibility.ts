/** The checks that a change must pass in order to enter. Each returns the reason to keep it out, if there is one. */
import type { Change } from '../../../model/change.ts';
import { DEFAULT_MAX_DEPENDENCIES, isUnapproved, writtenAliasesOf } from '../../../model/dependency.ts';
import { merges } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { holds, whyNot } from '../../conditions.ts';
import { projectFor, queueFor, queueSpecOf } from '../projects.ts';
import type { Pipeline } from '../strategy.ts';
import { flawOf } from './bars.ts';
import type { ChangeGroup } from './groups.ts';

/** How many changes and refs a pipeline holds, where the tenant sets no `max-changes-per-pipeline`. */
export const DEFAULT_MAX_CHANGES = 10_000;

export interface AdmissionRefusal {
  readonly reason: string;
  /** True if the refusal is reported on the change. A change that only has to wait, as for an approval, is not told. */
  readonly reported?: boolean;
}

/**
 * The facts that requirements are tested on. A forge may forbid some merge modes, and only the pipeline knows the
 * project's.
 */
export function factsFor(pipeline: Pipeline, change: Change): JsonObject {
  return { ...change.facts, mergeMode: projectFor(pipeline, asSubject(change))?.mergeMode ?? 'merge' };
}

/** Completes a sentence that begins with the change. */
function unmetRequirementOf(pipeline: Pipeline, change: Change): string | undefined {
  const { spec, tenant, context } = pipeline;
  const asker = { tenant, nowMs: context.nowMs };
  const facts = factsFor(pipeline, change);
  if (spec.onlyConnections && !spec.onlyConnections.includes(change.connection)) {
    return `is from the connection ${change.connection}, which ${spec.name} does not allow`;
  }

  const barred = flawOf(pipeline, change);
  if (barred !== undefined) return barred;

  const unmet = spec.requirements.find(
    ({ connection, condition }) => connection === change.connection && !holds(condition, facts, asker),
  );
  return unmet && `does not meet the requirements of ${spec.name}: ${whyNot(unmet.condition, facts, asker)}`;
}

export function checkSubject(
  pipeline: Pipeline,
  change: Change,
  isForced: boolean,
): AdmissionRefusal | undefined {
  if (merges(pipeline.spec) && change.state !== 'open') return { reason: `It is ${change.state}.` };

  const flaw = isForced ? undefined : unmetRequirementOf(pipeline, change);
  return flaw === undefined ? undefined : { reason: `It ${flaw}.` };
}

/** Checks a change that no trigger has asked for, and that would enter together with another. */
export function checkRelative(pipeline: Pipeline, change: Change): AdmissionRefusal | undefined {
  const lacksApproval = (merges(pipeline.spec) || pipeline.spec.postReview) && isUnapproved(change);
  const flaw = unmetRequirementOf(pipeline, change) ?? (lacksApproval ? 'is not approved' : undefined);
  return flaw === undefined ? undefined : { reason: `It depends on ${change.label}, which ${flaw}.` };
}

export function followsDependencies({ spec }: Pipeline): boolean {
  return spec.manager === 'dependent' || (spec.manager === 'independent' && !spec.ignoreDependencies);
}

/** True if a change cannot go through this pipeline without all that it depends on. */
export function isGate({ spec }: Pipeline): boolean {
  return merges(spec) || spec.manager === 'dependent';
}

/** `relatives` includes the abandoned changes that any of the open ones names in `Depends-On`. */
export function checkAbandoned(
  pipeline: Pipeline,
  change: Change,
  relatives: readonly Change[],
): AdmissionRefusal | undefined {
  for (const target of isGate(pipeline) ? change.dependsOn : []) {
    const named = relatives.filter((relative) => writtenAliasesOf(relative).includes(target));
    const [first] = named;
    if (!first || named.some(({ state }) => state !== 'abandoned')) continue;

    const reason =
      `${change.label} depends on ${first.label}, which was abandoned. ` +
      'Remove that Depends-On line, or open that change again.';
    return { reason, reported: true };
  }
  return undefined;
}

export function checkCycle(pipeline: Pipeline, { changes }: ChangeGroup): AdmissionRefusal | undefined {
  const isAllowed = (change: Change): boolean =>
    queueSpecOf(pipeline, asSubject(change))?.allowCircularDependencies ?? false;
  if (changes.length === 1 || changes.every(isAllowed)) return undefined;

  const reason =
    `These changes depend on one another: ${changes.map(({ label }) => label).join(', ')}. ` +
    'Break the cycle, or put their projects in a queue with "allow-circular-dependencies: true".';
  return { reason, reported: true };
}

export function checkSameQueue(
  pipeline: Pipeline,
  change: Change,
  dependency: Change,
): AdmissionRefusal | undefined {
  const keyOf = (one: Change): string => queueFor(pipeline, asSubject(one)).key;
  if (projectFor(pipeline, asSubject(dependency)) && keyOf(dependency) === keyOf(change)) return undefined;

  const reason =
    `It depends on ${dependency.label}, which does not share a queue with it. ` +
    'Try again when that has merged, or put both projects in one queue.';
  return { reason, reported: true };
}

function maxDependencies({ settings }: Pipeline): number {
  return settings.limits.maxDependencies ?? DEFAULT_MAX_DEPENDENCIES;
}

export function checkDepth(pipeline: Pipeline, group: ChangeGroup): AdmissionRefusal | undefined {
  const count = [...group.ancestors, group].flatMap(({ changes }) => changes).length - 1;
  return count > maxDependencies(pipeline) ? tooManyDependencies(pipeline) : undefined;
}

export function tooManyDependencies(pipeline: Pipeline): AdmissionRefusal {
  const reason =
    `It depends on more than ${maxDependencies(pipeline)} unmerged changes. ` +
    'Merge some of them first, or raise the tenant\'s "max-dependencies".';
  return { reason, reported: true };
}

export function checkRoom(
  { settings, changeCount, spec }: Pipeline,
  added: number,
): AdmissionRefusal | undefined {
  const limit = settings.limits.maxChangesPerPipeline ?? DEFAULT_MAX_CHANGES;
  if (changeCount.get() + added <= limit) return undefined;

  const reason =
    `With it, ${spec.name} would hold more than ${limit} changes. ` +
    'Try again later, or raise the tenant\'s "max-changes-per-pipeline".';
  return { reason, reported: true };
}
