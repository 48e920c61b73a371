/** Reports to monitoring how far an attempt has come. */
import { observe } from '../../model/facts.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import type { StepResult } from './steps/step-result.ts';

export type AttemptStage = 'starting' | 'running' | 'paused';

/** These are Zuul's names for how a step's process ended. A step that fails has ended normally. */
const ENDINGS: Partial<Record<StepResult['kind'], string>> = {
  'timed-out': 'RESULT_TIMED_OUT',
  unreachable: 'RESULT_UNREACHABLE',
  cancelled: 'RESULT_ABORTED',
};

export class AttemptProgress {
  readonly #context: WorkContext;
  readonly #elapsedMs = stopwatch();
  stage: AttemptStage = 'starting';

  constructor(context: WorkContext) {
    this.#context = context;
    observe(context, { type: 'attempt-began' });
  }

  async prepare<Prepared>(preparation: Promise<Prepared>, cancelled: AbortSignal): Promise<Prepared> {
    try {
      const prepared = await preparation;
      observe(this.#context, { type: 'workspace-prepared', result: 'SUCCESS' });
      return prepared;
    } catch (error) {
      if (!cancelled.aborted) observe(this.#context, { type: 'workspace-prepared', result: 'FAILURE' });
      throw error;
    }
  }

  beginSteps(): void {
    this.stage = 'running';
    observe(this.#context, { type: 'steps-began', startingMs: this.#elapsedMs() });
  }

  endPhase(phase: string, { kind }: StepResult): void {
    const result = ENDINGS[kind] ?? 'RESULT_NORMAL';
    observe(this.#context, { type: 'phase-ended', phase: phase.replace(/-run$/, ''), result });
  }
}
