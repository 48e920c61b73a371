/** What it takes to translate one of the actions that a step `uses`. */
import type { Scope } from '../expressions/scope.ts';
import type { Row } from '../matrix/expand.ts';
import type { Notes } from '../notes.ts';
import type { Clone } from '../workflow/find.ts';

export interface Cache {
  readonly paths: readonly string[];
  readonly 'key-files'?: readonly string[];
}

export interface Toolchain {
  readonly language: string;
  readonly image: string;
}

/** What the steps of a job ask of it, besides their commands. */
export interface Wishes {
  readonly toolchains: Map<Row, Toolchain>;
  /** The toolchain to use if no step chooses one, since GitHub's runners come with many. */
  fallback?: Toolchain;
  readonly caches: Cache[];
  /** Lines for the start of the script. */
  readonly preamble: Set<string>;
  readonly project: { submodules?: true; lfs?: true };
  hasOutputs: boolean;
}

export interface Use {
  /** What follows the `@`. */
  readonly ref: string;
  readonly inputs: Readonly<Record<string, string | undefined>>;
  /** This has only the combinations in which the step runs. */
  readonly scope: Scope;
  readonly notes: Notes;
  readonly wishes: Wishes;
  readonly clone: Clone;
  /** True if the step may be meant to run after a failure. */
  readonly outlivesFailure: boolean;
  /** True if a job of the workflow downloads artifacts. */
  readonly hasDownloads: boolean;
}

export interface Action {
  /** The inputs that are carried over, or that make no difference in Sluice. Any other is reported. */
  readonly inputs: readonly string[];
  /** Returns the commands that the step becomes, if it needs any. It may throw `Unsupported`. */
  readonly translate: (use: Use) => string[];
}

export function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'));
}

export function isOn({ inputs, scope }: Use, input: string): boolean {
  return scope.rows.some((row) => !['', 'false'].includes(scope.fixedIn(row, inputs[input] ?? '')));
}
