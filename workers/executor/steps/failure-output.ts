import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';

import { anywhere, matches } from '../../../config/regex/index.ts';
import type { Pattern } from '../../../model/condition.ts';
import { messageOf } from '../../../model/faults/errors.ts';

/** Only this much of a line is searched. */
const MAX_LINE_LENGTH = 4096;
/** After matching for this long, the search pauses for as long again, and the job's output waits. */
const MAX_BUSY_MS = 5;

export interface FailureListener {
  /** This is called at most once. */
  found(pattern: string): void;
  /** The pattern is not valid, or too slow, and is not tried again. */
  dropped(reason: string): void;
}

/** Searches one step's output, line by line, for the job's `failure-output` patterns. */
export class FailureOutput {
  /** The patterns are keyed by their text as the user wrote it. */
  readonly #patterns: Map<string, Pattern>;
  readonly #listener: FailureListener;
  readonly #decoder = new StringDecoder();
  #unfinished = '';
  #busyMs = 0;

  constructor(patterns: readonly string[], listener: FailureListener) {
    this.#patterns = new Map(patterns.map((source) => [source, { regex: anywhere(source), negate: false }]));
    this.#listener = listener;
  }

  async read(bytes: Buffer): Promise<void> {
    if (this.#patterns.size === 0) return;

    const lines = (this.#unfinished + this.#decoder.write(bytes)).split('\n');
    this.#unfinished = lines.pop()?.slice(0, MAX_LINE_LENGTH) ?? '';

    for (const line of new Set(lines)) {
      const startedAt = performance.now();
      this.#search(line);
      this.#busyMs += performance.now() - startedAt;

      if (this.#busyMs >= MAX_BUSY_MS) {
        await sleep(this.#busyMs);
        this.#busyMs = 0;
      }
    }
  }

  /** Call this when the step has ended. Its last line is then complete, and later output is not searched. */
  end(): void {
    if (this.#unfinished !== '') this.#search(this.#unfinished);
    this.#patterns.clear();
  }

  #search(line: string): void {
    const text = line.slice(0, MAX_LINE_LENGTH).replace(/\r$/, '');

    for (const [source, pattern] of this.#patterns) {
      try {
        if (!matches(pattern, text)) continue;
        this.#patterns.clear();
        this.#listener.found(source);
      } catch (error) {
        this.#patterns.delete(source);
        this.#listener.dropped(messageOf(error).replace(pattern.regex, () => source));
      }
    }
  }
}
