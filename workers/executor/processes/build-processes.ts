import { within } from '../../../runtime/within.ts';
import { killMarked, startTicksOf } from './marked-processes.ts';
import { StepProcess, type ProcessSpec } from './step-process.ts';

/** Output ends when its last writer does. This bounds the wait for a writer that could not be found and killed. */
const LAST_OUTPUT_MS = 1000;

export type ProcessEnd = { readonly status: number } | 'timed-out' | 'cancelled';

export interface Launch extends Omit<ProcessSpec, 'mark'> {
  /** Asks the command to end, where a signal to its process group would not reach it. */
  readonly terminate?: () => Promise<void>;
}

/** Owns all the processes of one build. What a step leaves running, such as a server, stays until `killAll`. */
export class BuildProcesses {
  readonly mark: string;
  readonly #graceMs: number;
  readonly #steps: StepProcess[] = [];
  readonly #killers: (() => Promise<void>)[] = [];
  #sinceTicks: number | undefined;

  constructor(mark: string, graceMs: number) {
    this.mark = mark;
    this.#graceMs = graceMs;
  }

  /** Has `killAll` call this function, for processes that only a container engine can reach. */
  onKill(kill: () => Promise<void>): void {
    this.#killers.push(kill);
  }

  async run(launch: Launch, timeoutMs: number, cancel: AbortSignal): Promise<ProcessEnd> {
    if (cancel.aborted) return 'cancelled';

    const step = new StepProcess({ ...launch, mark: this.mark });
    if (this.#steps.push(step) === 1 && step.id !== undefined) this.#sinceTicks = startTicksOf(step.id);

    const status = await within(step.status, timeoutMs, cancel);
    if (status !== undefined) return { status };

    const ending = (cancel.aborted as boolean) ? 'cancelled' : 'timed-out';
    if (launch.terminate) await within(launch.terminate(), this.#graceMs);
    else step.signal('SIGTERM');
    await within(step.status, this.#graceMs);
    await this.killAll();
    return ending;
  }

  /** Resolves once nothing of the build is running, and its last output has been handed on. */
  async killAll(): Promise<void> {
    for (const kill of this.#killers) await kill();

    const steps = this.#steps.splice(0);
    if (steps.length === 0) return;

    const sessions = steps.flatMap(({ id }) => id ?? []);
    for (const step of steps) step.signal('SIGKILL');
    await killMarked({ mark: this.mark, sessions, sinceTicks: this.#sinceTicks });

    await within(Promise.all(steps.map(({ silent }) => silent)), LAST_OUTPUT_MS);
    for (const step of steps) step.release();
  }
}
