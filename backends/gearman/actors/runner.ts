/** Follows the attempts of a job that a Gearman worker runs. Such a build takes no slot and no nodes. */
import { endBuild, notifyItem } from '../../../actors/build/lifecycle.ts';
import { FAULT_TIMER, mayRetry, waitOutFault } from '../../../actors/build/retries.ts';
import type { Build, RunnerFactory } from '../../../actors/build/state.ts';
import { failureIn } from '../../../model/faults/failure.ts';
import type { WorkerData } from '../../../model/job.ts';
import { projectOf } from '../../../model/speculation.ts';
import type { Slot } from '../../../runtime/table.ts';
import { GEARMAN, LAUNCHER, type GearmanNews } from '../messages.ts';

const WAITS_FOR_WORKER = { kind: 'queued', waitingFor: 'a Gearman worker' } as const;

/** An attempt that has been handed to Gearman. */
interface Submitted {
  readonly id: string;
  readonly session: string;
  /** This is set once a worker has taken the attempt. */
  readonly running?: WorkerData;
}

export interface GearmanTables {
  readonly submitted: Slot<Submitted | undefined>;
}

type GearmanBuild = Build & GearmanTables;

export const gearmanRunner: RunnerFactory<GearmanNews> = (storage) => {
  const submitted = storage.slot<Submitted | undefined>('submitted', undefined);

  return {
    begin: join,
    hasAttempt: () => submitted.get() !== undefined,
    receive: (build, news) => receive({ ...build, submitted }, news),
    cancel: (build) => stop({ ...build, submitted }),
    release: ({ context }) => context.send(GEARMAN, { type: 'leave', build: context.self }),
  };
};

/** The registry answers with `gearman-ready` once there is a connection, and again after each reconnection. */
function join(build: Build): void {
  const { event, tenant, buildset, future: branches, subject } = build.order.get().tested;
  const moved = subject.kind === 'ref' ? projectOf(subject) : undefined;
  const offering = { tenant, buildset, branches, moved };

  build.context.send(GEARMAN, { type: 'join', build: build.context.self, event, offering });
  notifyItem(build, WAITS_FOR_WORKER);
}

function receive(build: GearmanBuild, news: GearmanNews): void {
  if (news.type === 'gearman-ready') return onNewSession(build, news.session);

  const submitted = build.submitted.get();
  const attempt = news.type === 'work-failed' ? news.request.attempt : news.attempt;
  if (attempt !== submitted?.id) return;

  if (news.type === 'worker-spoke') {
    const { data: gearman, logUrl } = news;
    build.submitted.set({ ...submitted, running: gearman });

    if (submitted.running) notifyItem(build, { kind: 'updated', logUrl, gearman });
    else notifyItem(build, { kind: 'started', uuid: attempt, logUrl, gearman });
  } else if (build.cancelled.get()) {
    endBuild(build);
  } else if (news.type === 'work-failed') {
    const again: GearmanNews = { type: 'gearman-ready', session: submitted.session };
    if (waitOutFault(build, failureIn(news), { durationMs: 0 }, again)) build.submitted.set(undefined);
  } else if (news.outcome) {
    endBuild(build, news.outcome);
  } else {
    retry(build, submitted.session, 'retries', 'Its worker went away, or gave no result.');
  }
}

/**
 * The result of an attempt of an earlier session can no longer arrive. A worker that still runs it is asked to stop.
 */
function onNewSession(build: GearmanBuild, session: string): void {
  const earlier = build.submitted.get();
  stop(build);

  if (earlier && build.cancelled.get()) endBuild(build);
  else if (earlier?.running) retry(build, session, 'losses', 'The connection to Gearman was lost.');
  else submit(build, session);
}

function retry(build: GearmanBuild, session: string, count: 'retries' | 'losses', detail: string): void {
  if (!mayRetry(build, count, { detail, durationMs: 0 })) return;

  notifyItem(build, WAITS_FOR_WORKER);
  submit(build, session);
}

function submit(build: GearmanBuild, session: string): void {
  const { job, tested: context, standing } = build.order.get();
  const { definition = '', voting } = job;
  const { precedence } = standing;
  const attempt = build.context.newId();

  // A new session makes the wait after a fault needless.
  build.context.cancelTimer(FAULT_TIMER);
  build.submitted.set({ id: attempt, session });
  build.context.request(LAUNCHER, {
    type: 'submit-build',
    session,
    attempt,
    voting,
    precedence,
    definition,
    context,
  });
}

function stop({ submitted, context }: GearmanBuild): void {
  const attempt = submitted.get();
  if (attempt)
    context.request(LAUNCHER, { type: 'stop-build', attempt: attempt.id, running: attempt.running });
}
