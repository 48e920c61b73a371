/** The lines that a build's log has about its caches. */
import type { CacheSpec } from '../../../model/builds/setup.ts';
import { codeOf, messageOf } from '../../../model/faults/errors.ts';
import { formatSize } from '../../../model/values/size.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import type { Entry, Scope } from './entry.ts';

export function noteOn({ output }: StartingBuild, { paths }: CacheSpec, text: string): void {
  output.note(`The cache of ${paths.join(', ')} ${text}`);
}

export function describeRestored(entry: Entry, key: string | undefined, tookMs: number): string {
  const which = key !== undefined && entry.key === key ? 'the entry for its key' : 'the latest entry';
  const origin = entry.scope.kind === 'check' ? 'an earlier check' : entry.scope.branch;
  return `is restored from ${which}, of ${origin}: ${figures(entry, tookMs)}.`;
}

export function describeSaved(entry: Entry, tookMs: number): string {
  return `is saved for ${audienceOf(entry.scope)}: ${figures(entry, tookMs)}.`;
}

/** The system's own message would show the executor's paths to all who read the log. */
export function causeOf(error: unknown): string {
  const code = codeOf(error);
  if (code === 'ABORT_ERR' || (error instanceof Error && error.name === 'AbortError'))
    return 'The build was stopped.';
  if (code === 'ENOSPC') return "The executor's disk is full.";
  return code === undefined ? messageOf(error) : `The executor could not use a file (${code}).`;
}

function audienceOf(scope: Scope): string {
  if (scope.kind === 'check') return 'later checks of this change';
  return scope.kind === 'shared' ? scope.branch : `${scope.branch}, if this buildset lands`;
}

function figures({ bytes, files }: Entry, tookMs: number): string {
  return `${formatSize(bytes)}, ${files} ${files === 1 ? 'file' : 'files'}, ${Math.round(tookMs)} ms`;
}
