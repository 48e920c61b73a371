/** Decides whether the files that a change touches call for a job. */
import type { Pattern } from '../../model/condition.ts';
import { matches } from '../regex/index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { contributors, mergeLists } from './attributes.ts';
import type { FrozenJob } from './job.ts';
import { allPlaybooks } from './playbooks.ts';
import { hasV2Matchers } from './v2-matchers.ts';
import type { ProjectIndex } from '../tenant/project-index.ts';

/** Gerrit lists the commit message among a change's files. */
const COMMIT_MESSAGE = '/COMMIT_MSG';

export function withoutCommitMessage(files: readonly string[]): string[] {
  return files.filter((file) => file !== COMMIT_MESSAGE);
}

/** Returns the matcher that keeps the job from running, if any. A change with no files runs every job. */
export function refusingMatcher(
  job: FrozenJob,
  files: readonly string[],
): 'files' | 'irrelevant-files' | undefined {
  const { chain } = job;
  if (files.length === 0) return undefined;
  const matchesAny = (patterns: readonly Pattern[]) => (file: string) =>
    patterns.some((pattern) => matches(pattern, file));

  const relevant = mergeLists(chain, 'files');
  if (relevant && !hasV2Matchers(job) && !files.some(matchesAny(relevant))) return 'files';

  const irrelevant = mergeLists(chain, 'irrelevant-files');
  return irrelevant && files.every(matchesAny(irrelevant)) ? 'irrelevant-files' : undefined;
}

/** Returns the path of a playbook or a variables file of the job that the change edits, if there is one. */
export function editedJobFile(
  job: FrozenJob,
  project: ProjectSettings,
  files: readonly string[],
  projects: ProjectIndex,
): string | undefined {
  const playbooks = allPlaybooks(job.playbooks).filter(({ origin }) => origin.project === project);
  const variableFiles = variableFilesOf(job, project, projects).filter((file) => file.project === project);

  return [...playbooks, ...variableFiles].find(({ path }) => files.includes(path))?.path;
}

export interface FrozenVariableFile {
  readonly path: string;
  readonly project: ProjectSettings;
  readonly required: boolean;
  readonly usesRef: boolean;
}

export function variableFilesOf(
  { chain }: FrozenJob,
  underTest: ProjectSettings,
  projects: ProjectIndex,
): FrozenVariableFile[] {
  return contributors(chain, 'include-vars').flatMap(({ definition, origin }) =>
    (definition.attributes['include-vars'] ?? []).map((file) => ({
      path: file.name,
      project: file['zuul-project'] ? underTest : (projects.named(file.project ?? '') ?? origin.project),
      required: file.required ?? true,
      usesRef: file['use-ref'] ?? true,
    })),
  );
}
