/** Before any job runs, each change is merged in turn, and then the jobs of each subject are frozen. */
import type { RepoState } from '../../model/builds/repo-state.ts';
import { changeKey, projectKey, type ProjectId } from '../../model/change.ts';
import { observe } from '../../model/facts.ts';
import type { PlannedJob } from '../../model/job.ts';
import type { FileComment } from '../../model/report.ts';
import { asSubject, commitOf, labelOf, overlay, targetOf, type Subject } from '../../model/speculation.ts';
import { freezerQueue, mergerQueue } from '../addresses.ts';
import type { Verdict } from '../pipeline/messages.ts';
import { futureOf, stepOf } from './build-context.ts';
import { dependenciesOf } from './dependencies.ts';
import { withQuarantines } from './flaky.ts';
import { joinPlans } from './graph.ts';
import type { BatchMember, MergedStep, StartBuildset } from './messages.ts';
import { advanceJobs } from './schedule.ts';
import { notifyPipeline, notifyPipelineOnce, type TestedItem } from './state.ts';

export function prepareNext(item: TestedItem): void {
  const { context, test } = item;
  const { generation, timeMs } = test;
  const future = futureOf(item);

  const step = test.steps[item.merged.get().length];
  if (step) {
    const base = commitOf(future, step.change);
    return context.request(mergerQueue(item.origin.get().tenant), {
      type: 'speculate',
      generation,
      ...step,
      base,
      timeMs,
    });
  }

  const subject = test.subjects[item.plans.get().length];
  if (subject) freeze(item, subject);
  else if (test.batch === 'gathering') joinBatch(item);
  else startJobs(item);
}

function joinBatch(item: TestedItem): void {
  const [step, merged, plan = []] = [item.test.steps.at(-1), item.merged.get().at(-1), item.plans.get()[0]];
  if (!step || !merged || plan.length === 0) return finishEarly(item, 'NO_JOBS');

  const merges = item.merged.get().map(({ merge }) => merge);
  const reads = item.repoState.get().map(({ connection, project }) => ({ connection, project }));
  notifyPipeline(item, {
    kind: 'gathered',
    merges,
    rider: { ...step, ...merged, plan, ...(reads.length > 0 && { reads }) },
  });
}

/** Makes the other members of the batch subjects of this item's buildset. It has been merged on top of them already. */
export function runBatch(item: TestedItem, riders: readonly BatchMember[]): StartBuildset {
  const { steps, subjects, ahead } = item.test;
  const lacking = riders.filter(
    (rider) => !steps.some(({ change }) => changeKey(change) === changeKey(rider.change)),
  );

  const test = {
    ...item.test,
    batch: riders.length > 0 ? ('running' as const) : undefined,
    subjects: [...riders.map(({ change }) => asSubject(change)), ...subjects],
    steps: [...lacking.map(({ change, mode }) => ({ change, mode })), ...steps],
    ahead: ahead.filter((other) => !lacking.some(({ change }) => changeKey(change) === changeKey(other))),
  };
  item.merged.set([...lacking.map(({ merge, files }) => ({ merge, files })), ...item.merged.get()]);

  const reads = riders.flatMap((rider) => rider.reads ?? []);
  const known = new Set(item.repoState.get().map(projectKey));
  const own = subjects.at(-1);

  if (own && reads.some((project) => !known.has(projectKey(project)))) {
    // The other members may have read their repositories before a change ahead merged, so all are read again.
    item.plans.set(riders.map(({ plan }) => plan));
    item.repoState.set([]);
    freeze({ ...item, test }, own, reads);
  } else {
    item.plans.set([...riders.map(({ plan }) => plan), ...item.plans.get()]);
    startJobs({ ...item, test });
  }
  return test;
}

function freeze(item: TestedItem, subject: Subject, alsoReads?: readonly ProjectId[]): void {
  const { tenant, pipeline } = item.origin.get();
  const { generation, layout } = item.test;
  const step = stepOf(item, subject);
  const dependencies = dependenciesOf(item, subject);

  item.context.request(freezerQueue(tenant), {
    type: 'freeze',
    generation,
    tenant,
    layout,
    pipeline,
    subject,
    files: step?.files,
    base: step?.merge.base,
    future: overlay(item.test.unread, futureOf(item)),
    ...(dependencies.length > 0 && { dependencies }),
    ...(alsoReads && { alsoReads }),
  });
}

export function onMerged(item: TestedItem, { merge, files }: MergedStep): void {
  item.merged.set([...item.merged.get(), { merge, files }]);
  if (item.merged.get().length === item.test.steps.length)
    observe(item.context, {
      type: 'changes-merged',
      durationMs: item.context.nowMs - item.startedAtMs.get(),
    });
  prepareNext(item);
}

export function onFrozen(item: TestedItem, jobs: readonly PlannedJob[], repoState: RepoState = []): void {
  // In a cycle, the first reading of a project serves all the changes.
  const known = new Set(item.repoState.get().map(projectKey));
  const more = repoState.filter((project) => !known.has(projectKey(project)));
  if (more.length > 0) item.repoState.set([...item.repoState.get(), ...more]);

  item.plans.set([...item.plans.get(), jobs]);
  prepareNext(item);
}

export function onConflict(item: TestedItem, reason: string): void {
  const { steps, subjects } = item.test;
  const culprit = steps[item.merged.get().length]?.change;
  const [first] = subjects;
  const isObvious =
    !culprit ||
    (subjects.length === 1 && first?.kind === 'change' && changeKey(first.change) === changeKey(culprit));

  finishEarly(item, 'MERGE_CONFLICT', isObvious ? reason : `${culprit.label} cannot be merged. ${reason}`);
}

export function onConfigErrors(item: TestedItem, reason: string, errors: readonly FileComment[] = []): void {
  const subject = item.test.subjects[item.plans.get().length];
  const fileComments = subject ? errors.map((error) => ({ ...error, change: labelOf(subject) })) : [];
  const verdict = { result: 'CONFIG_ERROR', reason, jobs: [], warnings: [], fileComments } as const;
  notifyPipelineOnce(item, { kind: 'finished', verdict });
}

export function finishEarly(item: TestedItem, result: Verdict['result'], reason?: string): void {
  notifyPipelineOnce(item, { kind: 'finished', verdict: { result, reason, jobs: [], warnings: [] } });
}

function startJobs(item: TestedItem): void {
  const { batch, subjects } = item.test;
  // In a batch, one build serves the changes of one branch for which the job is frozen alike.
  const batchKey = (plan: PlannedJob, subject: number): string => {
    const own = subjects[subject];
    return JSON.stringify([plan, own && targetOf(own)]);
  };

  const jobs = withQuarantines(item, joinPlans(item.plans.get(), batch && batchKey));
  item.plans.set([]);
  item.jobs.set(jobs);
  if (jobs.length === 0) return finishEarly(item, 'NO_JOBS');

  notifyPipeline(item, {
    kind: 'prepared',
    merges: item.merged.get().map(({ merge }) => merge),
    holdsFollowing: jobs.some(({ plan }) => plan.holdsFollowingChanges),
    promises: jobs.flatMap(({ id, plan: { name, provides = [] } }) =>
      provides.length > 0 ? [{ jobId: id, job: name, provides }] : [],
    ),
  });
  advanceJobs(item);
}
