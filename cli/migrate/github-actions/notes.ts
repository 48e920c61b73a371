/** The list of what could not be carried over. */
import type { Path } from '../../../config/yaml/values.ts';
import { printable } from '../../terminal.ts';
import type { WorkflowFile } from './workflow/read.ts';

const MAX_MESSAGE_LENGTH = 600;

/** Thrown for something that has no counterpart in Sluice. The message says what to do. */
export class Unsupported extends Error {}

/** For a caller that has something better to say, or to do, than what the error says. */
export function unlessUnsupported<Result>(translate: () => Result): Result | undefined {
  try {
    return translate();
  } catch (error) {
    if (error instanceof Unsupported) return undefined;
    throw error;
  }
}

/** Makes a workflow's text fit to be quoted in a script, where the loader would take `${{` for a placeholder. */
export function defused(text: string): string {
  return text.replace(/\$+(\{\{)?/g, (whole, braces?: string) => braces ?? whole);
}

export interface Note {
  readonly file: string;
  readonly line: number;
  readonly message: string;
  /** True if a job fails until this is dealt with. */
  readonly fails: boolean;
}

/** Collects the notes of one place in the output: a workflow, a job or a step. */
export class Notes {
  readonly list: Note[] = [];
  readonly #file: WorkflowFile;
  readonly #base: Path;

  constructor(file: WorkflowFile, base: Path) {
    this.#file = file;
    this.#base = base;
  }

  get failures(): Note[] {
    return this.list.filter(({ fails }) => fails);
  }

  add(at: Path, written: string, fails = false): void {
    const message = defused(printable(written)).slice(0, MAX_MESSAGE_LENGTH);
    const line = this.#file.lineOf([...this.#base, ...at]);
    if (!this.list.some((note) => note.line === line && note.message === message))
      this.list.push({ file: this.#file.path, line, message, fails });
  }

  fail(at: Path, message: string): void {
    this.add(at, message, true);
  }

  /** Runs a translation that a job cannot pass without. */
  require<Result>(at: Path, translate: () => Result): Result | undefined {
    return this.#attempt(at, translate, true);
  }

  /** Runs a translation that a job can do without. */
  prefer<Result>(at: Path, translate: () => Result): Result | undefined {
    return this.#attempt(at, translate, false);
  }

  /** Reports each key of `written` that is not among those `carried`. */
  addLeftovers(at: Path, written: object, carried: readonly string[]): void {
    for (const key of Object.keys(written).filter((each) => !carried.includes(each)))
      this.add(
        [...at, key],
        `"${key}" is left out. ${REMEDIES.get(key) ?? 'Check that the job can do without it.'}`,
      );
  }

  #attempt<Result>(at: Path, translate: () => Result, fails: boolean): Result | undefined {
    try {
      return translate();
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      this.add(at, error.message, fails);
      return undefined;
    }
  }
}

const REMEDIES = new Map([
  ['permissions', 'Jobs get no token of GitHub. Give a job that needs one a secret.'],
  ['environment', 'Its reviewers and rules do not apply. Run the job only in a post-review pipeline.'],
  ['outputs', 'Write the values to files, and name those in "outputs" of the Sluice job.'],
  ['credentials', "Log the executor's container engine in to the registry."],
  ['volumes', 'Add "volumes" to the container, if the site allows them.'],
  ['timeout-minutes', 'Only a whole job has a limit. Put "timeout" before the command.'],
  ['run-name', 'Builds are named after their jobs, so nothing needs doing.'],
]);

export function describeNote({ file, line, message }: Note): string {
  return `${defused(printable(file))}:${line}: ${message}`;
}
