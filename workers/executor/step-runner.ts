import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { UserError } from '../../model/errors.ts';
import type { JsonObject } from '../../model/json.ts';
import type { Build, Phase } from './build.ts';
import { environmentOf } from './environment.ts';
import { FailureOutput } from './failure-output.ts';
import type { JobOutput } from './job-output.ts';
import type { Ending, Processes } from './processes.ts';
import type { Returned } from './returned.ts';
import type { Step } from './scripts.ts';
import { variablesJson } from './variables.ts';

export interface StepResult {
  /** `invalid` is a step that passed, but returned data that cannot be used. */
  readonly kind: 'passed' | 'failed' | 'timed-out' | 'cancelled' | 'invalid';
  readonly detail: string;
}

export interface StepServices {
  readonly processes: Processes;
  readonly output: JobOutput;
  readonly returned: Returned;
  /** A line has matched the job's `failure-output`. */
  readonly onFailing: () => void;
}

/** Runs the steps of one build on this machine, one at a time, and logs how each ended. */
export class StepRunner {
  readonly #build: Build;
  readonly #services: StepServices;
  #env: Record<string, string>;
  /** The `failure-output` pattern that was found, if one was. */
  foundFailure: string | undefined;

  constructor(build: Build, services: StepServices) {
    this.#build = build;
    this.#services = services;
    this.#env = environmentOf(build);
    this.#writeVariables({});
  }

  /** Lets the steps from now on know how the job has gone. */
  announce({ success, willRetry }: { success: boolean; willRetry: boolean }): void {
    this.#env = { ...this.#env, SLUICE_SUCCESS: String(success) };
    this.#writeVariables({ zuul_success: success, zuul_will_retry: willRetry });
  }

  async run(phase: Phase, step: Step, timeoutMs: number, cancel: AbortSignal): Promise<StepResult> {
    const { output } = this.#services;
    const name = `The ${phase} script ${step.name}`;

    output.say(`${name} starts.`);
    const result = resultOf(name, await this.#runProcess(phase, step, timeoutMs, cancel));
    output.say(result.detail);

    const fault = this.#collectReturned();
    return fault !== undefined && result.kind === 'passed' ? { kind: 'invalid', detail: fault } : result;
  }

  async #runProcess(
    phase: Phase,
    { command }: Step,
    timeoutMs: number,
    cancel: AbortSignal,
  ): Promise<Ending> {
    const { job, workspace, projects } = this.#build;
    const { processes, output } = this.#services;
    const search = this.#searchFor(
      phase === 'run' && this.foundFailure === undefined ? job.failureOutput : [],
    );

    // An earlier step may have removed the checkout.
    const checkout = join(workspace.src, projects[0].folder);
    const cwd = existsSync(checkout) ? checkout : workspace.root;
    const onOutput = (bytes: Buffer) => {
      output.write(bytes);
      return search.read(bytes);
    };

    return processes
      .run({ command, cwd, env: this.#env, onOutput }, timeoutMs, cancel)
      .finally(() => search.end());
  }

  #searchFor(patterns: readonly string[] = []): FailureOutput {
    const { output, onFailing } = this.#services;

    return new FailureOutput(patterns, {
      found: (pattern) => {
        this.foundFailure = pattern;
        onFailing();
      },
      dropped: (reason) => output.say(`A failure-output pattern is ignored. ${reason}`),
    });
  }

  #collectReturned(): string | undefined {
    try {
      this.#services.returned.collect();
      return undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.#services.output.say(error.message);
      return error.message;
    }
  }

  /** Never through whatever a step may have put in the file's place. */
  #writeVariables(extra: JsonObject): void {
    const path = this.#build.workspace.varsFile;
    rmSync(path, { force: true, recursive: true });
    writeFileSync(path, variablesJson(this.#build, extra), { flag: 'wx' });
  }
}

function resultOf(name: string, ending: Ending): StepResult {
  if (ending === 'cancelled') return { kind: ending, detail: `${name} was cancelled.` };
  if (ending === 'timed-out') return { kind: ending, detail: `${name} ran out of time.` };
  if (ending.status === 0) return { kind: 'passed', detail: `${name} passed.` };
  return { kind: 'failed', detail: `${name} ended with exit status ${ending.status}.` };
}
