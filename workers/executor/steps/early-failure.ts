/** Notices during a `run` step that the job will fail, so that the changes behind it need not wait for its end. */
import { FailureOutput } from './failure-output.ts';
import type { JobStep } from './find-steps.ts';
import type { RunningBuild } from './running-build.ts';

/** Our Ansible callback prints this line when a task has failed and nothing will rescue it. */
// eslint-disable-next-line no-control-regex
const TASK_FAILED = /(?<=^|\n)\x1ffailed\n/g;

export interface OutputWatch {
  readonly filter: (lines: Buffer) => Promise<Buffer>;
  end(): void;
}

export class EarlyFailure {
  readonly #build: RunningBuild;
  /** The reason why the job fails, once that is known. */
  reason: string | undefined;

  constructor(build: RunningBuild) {
    this.#build = build;
  }

  /** Returns undefined for a step whose output need not be read. */
  watch({ kind, phase }: JobStep): OutputWatch | undefined {
    const patterns =
      phase === 'run' && this.reason === undefined ? (this.#build.job.failureOutput ?? []) : [];
    if (kind === 'script' && patterns.length === 0) return undefined;

    const search = new FailureOutput(patterns, {
      found: (pattern) => this.#fail(`Its output matched the failure-output pattern "${pattern}".`),
      dropped: (reason) => this.#build.output.note(`A failure-output pattern is ignored. ${reason}`),
    });

    const filter = async (lines: Buffer): Promise<Buffer> => {
      const shown =
        kind === 'playbook'
          ? Buffer.from(lines.toString('latin1').replace(TASK_FAILED, ''), 'latin1')
          : lines;
      // A failed task is not final if the playbook has asked for a retry.
      if (shown.length < lines.length && phase === 'run' && !this.#build.returned.asksForRetry())
        this.#fail('A task failed.');

      await search.read(kind === 'playbook' ? withoutPrefixes(shown) : shown);
      return shown;
    };
    return { filter, end: () => search.end() };
  }

  #fail(reason: string): void {
    if (this.reason !== undefined) return;
    this.reason = reason;
    this.#build.onFailing();
  }
}

/** Keeps only what commands print. Patterns must not match the time and the host before it, or a task's name. */
function withoutPrefixes(lines: Buffer): Buffer {
  const printed = [...lines.toString('latin1').matchAll(/^[\d :.-]+ \| [^|\n]+ \| (.*\n)/gm)];
  return Buffer.from(printed.map(([, line]) => line).join(''), 'latin1');
}
