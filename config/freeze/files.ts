/** Decides whether the files that a change touches call for a job. */
import type { Pattern } from '../../model/condition.ts';
import type { Layout } from '../layout/layout.ts';
import { matches } from '../regex/index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { contributors, mergeLists } from './attributes.ts';
import type { Candidates } from './candidates.ts';
import type { FrozenJob } from './job.ts';
import { allPlaybooks } from './playbooks.ts';
import { hasV2Matchers } from './v2-matchers.ts';

/** Gerrit lists the commit message among a change's files. */
const COMMIT_MESSAGE = '/COMMIT_MSG';

export function withoutCommitMessage(files: readonly string[]): string[] {
  return files.filter((file) => file !== COMMIT_MESSAGE);
}

/** These attributes choose a job by the files that a change touches. */
export type FileMatcher = 'files' | 'irrelevant-files';

/** Returns the matcher that keeps the job from running, if any. A change with no files runs every job. */
export function refusingMatcher(job: FrozenJob, files: readonly string[]): FileMatcher | undefined {
  const { chain } = job;
  if (files.length === 0) return undefined;
  const matchesAny = (patterns: readonly Pattern[]) => (file: string) =>
    patterns.some((pattern) => matches(pattern, file));

  const relevant = mergeLists(chain, 'files');
  if (relevant && !hasV2Matchers(job) && !files.some(matchesAny(relevant))) return 'files';

  const irrelevant = mergeLists(chain, 'irrelevant-files');
  return irrelevant && files.every(matchesAny(irrelevant)) ? 'irrelevant-files' : undefined;
}

/** Returns the paths of the job's playbooks and variables files that are in the project under test. */
export function ownFilesOf(job: FrozenJob, { layout, target: { project } }: Candidates): string[] {
  const playbooks = allPlaybooks(job.playbooks).filter(({ origin }) => origin.project === project);
  const variableFiles = variableFilesOf(layout, project, job).filter((file) => file.project === project);

  return [...playbooks, ...variableFiles].map(({ path }) => path);
}

interface VariableFile {
  readonly path: string;
  readonly project: ProjectSettings;
  readonly required: boolean;
  readonly usesRef: boolean;
}

export function variableFilesOf(layout: Layout, underTest: ProjectSettings, job: FrozenJob): VariableFile[] {
  const { projects } = layout.tenant;
  return contributors(job.chain, 'include-vars').flatMap(({ definition, origin }) =>
    (definition.attributes['include-vars'] ?? []).map((file) => ({
      path: file.name,
      project: file['zuul-project'] ? underTest : (projects.named(file.project ?? '') ?? origin.project),
      required: file.required ?? true,
      usesRef: file['use-ref'] ?? true,
    })),
  );
}
