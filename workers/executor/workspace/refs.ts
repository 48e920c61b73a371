/** Reads refs as a build sees them: as its buildset recorded them or, for a project with no record, as they are now. */
import type { Source, Sources } from '../../../drivers/source.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import type { ProjectRefs, RefList } from '../../../model/builds/repo-state.ts';
import { withoutTestBranches } from '../../../model/builds/test-branch.ts';
import type { ProjectId } from '../../../model/change.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { Blobs } from '../../../runtime/worker.ts';
import { sourceOf } from '../../source/sources.ts';
import { isSameProject } from './wanted-projects.ts';

export interface Repositories {
  readonly sources: Sources;
  readonly blobs: Pick<Blobs, 'get'>;
  /** The hostname of each connection, for projects that a change ahead brings along. It defaults to the name. */
  readonly hostnames?: ReadonlyMap<string, string>;
}

/** Maps the names of branches or refs to object ids. */
export type RefMap = ReadonlyMap<string, string>;

export interface SeenRefs {
  readonly defaultBranch: string;
  readonly tips: RefMap;
  /** The tags are keyed by their full names. */
  readonly tags: RefMap;
  /** The ids of those refs that this machine does not have, as after a forced push. */
  readonly missing: ReadonlySet<string>;
}

export async function refsOf(from: Repositories, context: BuildContext, id: ProjectId): Promise<SeenRefs> {
  const { sources, blobs } = from;
  const source = sourceOf(sources, id.connection);
  const state = stateOf(context, id);

  if (!state) {
    const { defaultBranch, tips } = await source.branches(id.project);
    const tags = (await source.repository(id.project)).refs(TAGS);
    return { defaultBranch, tips: withoutTestBranches(tips), tags, missing: new Set() };
  }

  const tips = await readRefList(blobs, state.branches);
  const tags = await readRefList(blobs, state.tags);
  const missing = await fetchMissing(source, id.project, [...tips.values(), ...tags.values()]);
  return { defaultBranch: state.defaultBranch, tips, tags, missing: new Set(missing) };
}

/** Returns the tip of a branch without any speculative change, or undefined if the branch does not exist. */
export async function tipOf(
  { sources, blobs }: Repositories,
  context: BuildContext,
  project: ProjectId,
  branch: string,
): Promise<string | undefined> {
  const state = stateOf(context, project);
  if (state) return (await readRefList(blobs, state.branches)).get(branch);
  return sourceOf(sources, project.connection).tip(project.project, branch);
}

function stateOf({ repoState }: BuildContext, project: ProjectId): ProjectRefs | undefined {
  return repoState?.find((state) => isSameProject(state, project));
}

async function readRefList(blobs: Repositories['blobs'], list: RefList): Promise<Map<string, string>> {
  return new Map('blob' in list ? await blobs.get<[string, string][]>(list.blob) : list);
}

/** Fetches the objects that the repository lacks, and resolves to the ids that are still missing. */
async function fetchMissing(source: Source, project: string, ids: readonly string[]): Promise<string[]> {
  if ((await missingIn(await source.repository(project), ids)).length === 0) return [];

  await source.branches(project);
  const repository = await source.repository(project);
  const unnamed = await missingIn(repository, ids);

  // No ref names these objects any more, so the forge may refuse them. The caller insists on those that it needs.
  if (unnamed.length > 0) await source.repository(project, unnamed).catch(() => undefined);
  return missingIn(repository, unnamed);
}

/** An object that a ref names must be present, which spares a look at each of thousands of tags. */
async function missingIn(repository: Repository, ids: readonly string[]): Promise<string[]> {
  const named = new Set([...repository.refs(BRANCHES).values(), ...repository.refs(TAGS).values()]);
  const missing = [];

  for (const id of new Set(ids)) if (!named.has(id) && !(await repository.object(id))) missing.push(id);
  return missing;
}
