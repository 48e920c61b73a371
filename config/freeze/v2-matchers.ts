/** `skip-if`, and the stricter way in which Zuul v2 reads `branches`, `files` and a job's parents. */
import { matches } from '../regex/index.ts';
import { gather, last } from './attributes.ts';
import type { FrozenJob } from './job.ts';
import type { Target } from './listing.ts';

/** What leaves a job out. A number is that of a rule under `skip-if`. */
export type Omission = 'branches' | 'files' | 'dependencies' | number;

export interface Files {
  readonly files: readonly string[];
  readonly isRef?: boolean;
}

export function hasV2Matchers({ chain }: FrozenJob): boolean {
  return last(chain, 'v2-matchers') ?? false;
}

/** Without `edits`, files do not count. */
export function omissionOf(
  job: FrozenJob,
  { project, aim }: Target,
  edits: Files | undefined,
): Omission | undefined {
  const name = 'branch' in aim ? aim.branch : aim.ref;
  const found = (regex: string | undefined, text: string) =>
    regex === undefined || matches({ regex, negate: false }, text);
  const coverAll = (regexes: readonly string[]) =>
    Boolean(edits?.files.length) && edits?.files.every((file) => regexes.some((regex) => found(regex, file)));

  const rule = (last(job.chain, 'skip-if') ?? []).findIndex(
    ({ 'all-files-match-any': regexes = [], ...of }) =>
      found(of.project, project.project) &&
      found(of.branch, name) &&
      (regexes.length === 0 || coverAll(regexes)),
  );
  if (rule >= 0) return rule;
  if (!hasV2Matchers(job)) return undefined;

  // A tag counts by its own name, and not by the branches that hold it.
  if (last(job.chain, 'branches')?.every((pattern) => !matches(pattern, name))) return 'branches';

  const files = edits && (edits.isRef ? [] : ['/COMMIT_MSG', ...edits.files]);
  const isUnmet = gather(job.chain, 'files')?.every((pattern) =>
    files?.every((file) => !matches(pattern, file)),
  );
  return isUnmet ? 'files' : undefined;
}
