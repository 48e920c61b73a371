/** Reads refs as a build sees them: as its buildset has them, or as they are now if it has none of a project. */
import type { Source, Sources } from '../../../drivers/source.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import type { ProjectRefs, RefList } from '../../../model/builds/repo-state.ts';
import type { ProjectId } from '../../../model/change.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { Blobs } from '../../../runtime/worker.ts';
import { sourceOf } from '../../source/sources.ts';
import { isSame } from './wanted-projects.ts';

export interface Repositories {
  readonly sources: Sources;
  readonly blobs: Pick<Blobs, 'get'>;
}

export interface SeenRefs {
  readonly defaultBranch: string;
  readonly tips: ReadonlyMap<string, string>;
  /** By their full names. */
  readonly tags: ReadonlyMap<string, string>;
  /** The ids among them that this machine does not have, as after a forced push. */
  readonly missing: ReadonlySet<string>;
}

export async function refsOf(
  { sources, blobs }: Repositories,
  context: BuildContext,
  project: ProjectId,
): Promise<SeenRefs> {
  const source = sourceOf(sources, project.connection);
  const state = stateOf(context, project);

  if (!state) {
    const { defaultBranch, tips } = await source.branches(project.project);
    return {
      defaultBranch,
      tips,
      tags: (await source.repository(project.project)).refs(TAGS),
      missing: new Set(),
    };
  }

  const [tips, tags] = [await open(blobs, state.branches), await open(blobs, state.tags)];
  const missing = await fetchMissing(source, project.project, [...tips.values(), ...tags.values()]);
  return { defaultBranch: state.defaultBranch, tips, tags, missing: new Set(missing) };
}

/** The commit of a branch without any change that has yet to merge, if the branch exists. */
export async function tipOf(
  { sources, blobs }: Repositories,
  context: BuildContext,
  project: ProjectId,
  branch: string,
): Promise<string | undefined> {
  const state = stateOf(context, project);
  if (state) return (await open(blobs, state.branches)).get(branch);
  return sourceOf(sources, project.connection).tip(project.project, branch);
}

function stateOf({ repoState }: BuildContext, project: ProjectId): ProjectRefs | undefined {
  return repoState?.find((state) => isSame(state, project));
}

async function open(blobs: Repositories['blobs'], list: RefList): Promise<Map<string, string>> {
  return new Map('blob' in list ? await blobs.get<[string, string][]>(list.blob) : list);
}

/** Resolves to the ids that are still missing. */
async function fetchMissing(source: Source, project: string, ids: readonly string[]): Promise<string[]> {
  if ((await missingIn(await source.repository(project), ids)).length === 0) return [];

  await source.branches(project);
  const repository = await source.repository(project);
  const unnamed = await missingIn(repository, ids);

  // No ref names these any more, and a forge need not give them out. The caller insists on those that it needs.
  if (unnamed.length > 0) await source.repository(project, unnamed).catch(() => undefined);
  return missingIn(repository, unnamed);
}

/** What a ref names is there, which spares a look at each of thousands of tags. */
async function missingIn(repository: Repository, ids: readonly string[]): Promise<string[]> {
  const named = new Set([...repository.refs(BRANCHES).values(), ...repository.refs(TAGS).values()]);
  const missing = [];

  for (const id of new Set(ids)) if (!named.has(id) && !(await repository.object(id))) missing.push(id);
  return missing;
}
