/** Answers a queue item's request to freeze its job graph. */
import { observe } from '../../model/facts.ts';
import { ClassedError } from '../../model/faults/failure.ts';
import type { Freeze, FreezeAnswer } from '../../model/work/freezer.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import { planRequestFor } from './plan-request.ts';
import { commentsOn } from './planning/file-comments.ts';
import type { PlanOutcome } from './planning/planner.ts';
import { readRepoState } from './repo-state.ts';
import type { FreezerServices } from './services.ts';
import { completeLayout, describeUnread, unknownIn } from './snapshots/unread-projects.ts';

export async function freeze(
  services: FreezerServices,
  request: Freeze,
  context: WorkContext,
): Promise<FreezeAnswer> {
  const elapsedMs = stopwatch();
  const { generation, subject, future, alsoReads = [] } = request;
  const outcome = await planWithRereading(services, request);

  const { layoutMs } = outcome;
  observe(context, { type: 'jobs-frozen', layoutMs, freezeMs: elapsedMs() - (layoutMs ?? 0) });

  if ('reason' in outcome) {
    const fileComments = commentsOn(subject, outcome.problems ?? []);
    return { type: 'misconfigured', generation, reason: outcome.reason, fileComments };
  }

  const { jobs } = outcome;
  const reads = [...outcome.reads, ...alsoReads];
  if (reads.length === 0) return { type: 'frozen', generation, jobs };

  // A workspace also has the projects that the changes ahead touch.
  const repoState = await readRepoState(services, [...reads, ...future]);
  return { type: 'frozen', generation, jobs, repoState };
}

/** An undefined job may belong to an unread project, which is no fault of the change. Such projects are read again. */
async function planWithRereading(services: FreezerServices, request: Freeze): Promise<PlanOutcome> {
  const { snapshots } = services;
  const layout = await completeLayout(snapshots, request);
  const first = await plan(services, { ...request, layout });

  const unknown = first.lacksDefinition ? unknownIn(await snapshots.open(layout)) : [];
  if (unknown.length === 0) return first;

  const branches = unknown.map(({ settings }) => ({ ...settings, branch: '' }));
  const fresh = await snapshots.refresh(layout, branches);
  const second = await plan(services, { ...request, layout: fresh });

  const stillUnknown = unknownIn(await snapshots.open(fresh));
  if (!second.lacksDefinition || stillUnknown.length === 0) return second;

  // The project may never have had the job, so the change does not wait as long as for an outage.
  const reason = `It needs something that is not defined, perhaps because a project has not been read. ${describeUnread(stillUnknown)}`;
  throw new ClassedError({ kind: 'unclear', reason });
}

async function plan(services: FreezerServices, request: Freeze): Promise<PlanOutcome> {
  const planRequest = await planRequestFor(services, request);
  return planRequest ? services.thread.calls.freeze(planRequest) : { jobs: [], reads: [] };
}
