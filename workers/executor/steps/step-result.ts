import type { StepEnding } from './step-inputs.ts';

export interface StepResult {
  /** `invalid` means that the step could not be run as it is configured, or returned data that cannot be used. */
  readonly kind: 'passed' | 'failed' | 'timed-out' | 'cancelled' | 'unreachable' | 'invalid';
  readonly detail: string;
  readonly exitStatus?: number;
}

export function resultOf(name: string, ending: StepEnding): StepResult {
  if (ending === 'cancelled') return { kind: ending, detail: `${name} was cancelled.` };
  if (ending === 'timed-out') return { kind: ending, detail: `${name} ran out of time.` };
  if (ending === 'unreachable') return { kind: ending, detail: `${name} could not reach a node.` };
  if (ending.status === 0) return { kind: 'passed', detail: `${name} passed.` };
  const exitStatus = ending.status;
  return { kind: 'failed', detail: `${name} ended with exit status ${exitStatus}.`, exitStatus };
}
