/** Applies `skip-if`, and the stricter way in which Zuul v2 reads `branches` and `files`. */
import { matches } from '../regex/index.ts';
import { lastValue, mergeLists } from './attributes.ts';
import type { FrozenJob } from './job.ts';
import type { GraphTarget } from './listing.ts';

/** An omission names the matcher that leaves a job out. A number is the index of a rule under `skip-if`. */
export type Omission = 'branches' | 'files' | 'dependencies' | number;

export interface ChangedFiles {
  /** A renamed file is listed under both its names. */
  readonly files: readonly string[];
  readonly isRef?: boolean;
}

export function hasV2Matchers({ chain }: FrozenJob): boolean {
  return lastValue(chain, 'v2-matchers') ?? false;
}

/** Without `edits`, no file matcher applies. */
export function omissionOf(job: FrozenJob, target: GraphTarget, edits?: ChangedFiles): Omission | undefined {
  const { project, testedRef } = target;
  const name = 'branch' in testedRef ? testedRef.branch : testedRef.ref;
  const matchesIfSet = (regex: string | undefined, text: string) =>
    regex === undefined || matches({ regex, negate: false }, text);
  const matchAllFiles = (regexes: readonly string[]) =>
    Boolean(edits?.files.length) &&
    edits?.files.every((file) => regexes.some((regex) => matchesIfSet(regex, file)));

  const rule = (lastValue(job.chain, 'skip-if') ?? []).findIndex(
    ({ 'all-files-match-any': regexes = [], ...scope }) =>
      matchesIfSet(scope.project, project.project) &&
      matchesIfSet(scope.branch, name) &&
      (regexes.length === 0 || matchAllFiles(regexes)),
  );
  if (rule >= 0) return rule;
  if (!hasV2Matchers(job)) return undefined;

  // A tag counts by its own name, and not by the branches that hold it.
  if (lastValue(job.chain, 'branches')?.every((pattern) => !matches(pattern, name))) return 'branches';

  const files = edits && (edits.isRef ? [] : ['/COMMIT_MSG', ...edits.files]);
  const isUnmet = mergeLists(job.chain, 'files')?.every((pattern) =>
    files?.every((file) => !matches(pattern, file)),
  );
  return isUnmet ? 'files' : undefined;
}
