/** The attempts of a job that a Gearman worker runs. It takes no slot and no nodes. */
import type { Failure } from '../../model/faults/failure.ts';
import type { BuildOutcome } from '../../model/job.ts';
import { LAUNCHER } from '../addresses.ts';
import { MAX_LOST_ATTEMPTS } from './attempts.ts';
import { FAULT_TIMER, waitOutFault } from './faults.ts';
import { end, signalAttempt, tell, WAITS_FOR_WORKER } from './lifecycle.ts';
import type { GearmanNews } from './messages.ts';
import type { Build, Submitted } from './state.ts';

export function hearOfGearman(build: Build, news: GearmanNews): void {
  const submitted = build.submitted.get();

  if (news.type === 'gearman-ready')
    return submitted ? giveUp(build, submitted, news.session) : submit(build, news.session);
  if (news.attempt !== submitted?.id) return;
  if (news.type === 'worker-done') return finish(build, submitted, news.outcome);

  const { data, logUrl } = news;
  build.submitted.set({ ...submitted, running: data });
  tell(
    build,
    submitted.running
      ? { kind: 'updated', logUrl, gearman: data }
      : { kind: 'started', uuid: submitted.id, logUrl, gearman: data },
  );
}

export function submissionFailed(build: Build, fault: Failure): void {
  const session = build.submitted.get()?.session ?? '';
  if (build.cancelled.get()) return end(build);

  if (waitOutFault(build, fault, { durationMs: 0 }, { type: 'gearman-ready', session }))
    build.submitted.set(undefined);
}

function submit(build: Build, session: string): void {
  const { job, tested: context, standing } = build.order.get();
  const { definition = '', voting } = job;
  const attempt = build.context.newId();

  // A new session makes the wait after a fault needless.
  build.context.cancelTimer(FAULT_TIMER);
  build.submitted.set({ id: attempt, session });
  build.context.request(LAUNCHER, {
    type: 'submit-build',
    session,
    attempt,
    voting,
    precedence: standing.precedence,
    definition,
    context,
  });
}

/** Its result can no longer arrive. A worker may still be running it, and is asked to stop. */
function giveUp(build: Build, { running }: Submitted, session: string): void {
  signalAttempt(build, 'cancel-attempt');
  if (build.cancelled.get()) return end(build);
  if (!running) return submit(build, session);

  build.losses.set(build.losses.get() + 1);
  retry(build, session, 'The connection to Gearman was lost.', build.losses.get() < MAX_LOST_ATTEMPTS);
}

function finish(build: Build, { session }: Submitted, outcome: BuildOutcome | undefined): void {
  if (build.cancelled.get()) return end(build);
  if (outcome) return end(build, outcome);

  build.retries.set(build.retries.get() + 1);
  retry(
    build,
    session,
    'Its worker went away, or gave no result.',
    build.retries.get() < build.order.get().job.attempts,
  );
}

function retry(build: Build, session: string, detail: string, isAllowed: boolean): void {
  if (!isAllowed) return end(build, { result: 'RETRY_LIMIT', detail, durationMs: 0 });

  build.context.log('info', `Trying ${build.order.get().job.name} again. ${detail}`);
  tell(build, { kind: 'retrying', detail });
  tell(build, WAITS_FOR_WORKER);
  submit(build, session);
}
