/** Describes to a build what it tests, and what it has from the jobs before it. */
import { inputFrom } from '../../model/builds/outputs.ts';
import { artifactsOf, mergeDeep, sealedOf, variablesOf } from '../../model/builds/returned.ts';
import { changeKey, summaryOf } from '../../model/change.ts';
import { invariant } from '../../model/faults/invariant.ts';
import { backendOf, type Inheritance } from '../../model/job.ts';
import { changesOf, overlay, type FutureBranch, type Subject } from '../../model/speculation.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import { ancestorsOf } from './graph.ts';
import type { MergedStep } from './messages.ts';
import { progressOf, type BuildsetJob, type TestedItem } from './state.ts';

/** The branches as the steps that are done leave them. */
export function futureOf({ test, merged }: TestedItem): FutureBranch[] {
  const moved = merged.get().map(({ merge: { connection, project, branch, commit } }) => {
    return { connection, project, branch, commit };
  });
  return overlay(test.future, moved);
}

export function stepOf(item: TestedItem, subject: Subject): MergedStep | undefined {
  return item.merged.get()[stepIndexOf(item, subject)];
}

function stepIndexOf({ test }: TestedItem, subject: Subject): number {
  if (subject.kind === 'ref') return -1;
  return test.steps.findIndex(({ change }) => changeKey(change) === changeKey(subject.change));
}

export function subjectOf({ test }: TestedItem, job: BuildsetJob): Subject {
  const subject = test.subjects[job.subjects[0] ?? 0];
  invariant(subject, `The job ${job.id} has a subject.`);
  return subject;
}

export function buildContextOf(item: TestedItem, job: BuildsetJob): BuildContext {
  const { tenant, pipeline, event } = item.origin.get();
  const subject = subjectOf(item, job);
  const own = stepIndexOf(item, subject);

  const { steps, subjects, postReview, isGate, isIndependent } = item.test;
  const alongside = steps.filter((_, index) => index !== own).map(({ change }) => summaryOf(change));
  const all = changesOf(subjects).map(summaryOf);
  const children = item.jobs.get().filter(({ parents }) => parents.some(({ id }) => id === job.id));
  const readsRepositories = job.plan.definition !== undefined && item.repoState.get().length > 0;

  return {
    tenant,
    pipeline,
    event,
    buildset: item.buildset.get(),
    subject,
    // The built-in job reads none of this, and a long list would be written twice for it.
    ahead: job.plan.definition === undefined ? [] : [...item.test.ahead, ...alongside],
    ...(all.length > 1 && { cycle: { all, own: all.filter((_, index) => job.subjects.includes(index)) } }),
    postReview,
    ...(isGate && { isGate }),
    ...(isIndependent && { isIndependent }),
    childJobs: [...new Set(children.map(({ plan }) => plan.name))],
    future: futureOf(item),
    ...(readsRepositories && { repoState: item.repoState.get() }),
    merge: stepOf(item, subject)?.merge,
    ...(backendOf(job.plan) !== 'executor' && { files: stepOf(item, subject)?.files }),
  };
}

/** A nearer ancestor's variables win over a farther one's. */
export function inheritanceOf(
  item: TestedItem,
  job: BuildsetJob,
  supplied: readonly JsonObject[],
): Inheritance {
  const ancestors = ancestorsOf(item.jobs.get(), job);
  const outputs = ancestors.flatMap(
    ({ id, plan }) => inputFrom(plan.name, progressOf(item, id).returned) ?? [],
  );

  return {
    ...(outputs.length > 0 && { outputs }),
    variables: ancestors.map(({ id }) => variablesOf(progressOf(item, id).returned)).reduce(mergeDeep, {}),
    artifacts: [...supplied, ...ancestors.flatMap((ancestor) => artifactsMadeBy(item, ancestor))],
    sealed: ancestors.flatMap(({ id }) => sealedOf(progressOf(item, id).returned)),
  };
}

/** Each artifact says where it comes from, under the names that Zuul uses. */
export function artifactsMadeBy(item: TestedItem, job: BuildsetJob): JsonObject[] {
  const subject = subjectOf(item, job);
  const origin: JsonObject =
    subject.kind === 'change'
      ? {
          project: subject.change.project,
          branch: subject.change.branch,
          change: String(subject.change.number),
          patchset: String(subject.change.patchset),
        }
      : { project: subject.update.project, ref: subject.update.ref };

  const made = artifactsOf(progressOf(item, job.id).returned);
  return made.map((artifact) => ({ ...artifact, ...origin, job: job.plan.name }));
}
