import type { AttemptNews, RunAttemptAnswer } from '../model/work/executor.ts';
import { kindOf } from '../runtime/address.ts';
import { BUILD, POOL } from './addresses.ts';

const TO_BUILDS: Record<AttemptNews['type'] | RunAttemptAnswer['type'] | 'work-failed', true> = {
  'attempt-started': true,
  'attempt-refused': true,
  'attempt-paused': true,
  'attempt-failing': true,
  'attempt-needs': true,
  'attempt-ended': true,
  'work-failed': true,
};

/** An executor may speak of itself to the pool, and of attempts to builds. It cannot approve, enqueue or merge. */
export function mayExecutorSend({
  to,
  message: { type },
}: {
  to: string;
  message: { type: string };
}): boolean {
  if (to === POOL) return type === 'executor-alive' || type === 'executor-gone';
  return kindOf(to) === BUILD && to.includes('@') && Object.hasOwn(TO_BUILDS, type);
}
