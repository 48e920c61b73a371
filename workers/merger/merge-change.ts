import type { Sources } from '../../drivers/source.ts';
import { changedFiles, TooManyDifferencesError } from '../../git/diff.ts';
import { MissingObjectError } from '../../git/objects/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { Signer } from '../../git/signing.ts';
import { Conflict, speculate, type MergePlan } from '../../git/speculate.ts';
import { NO_COMMIT, type Change, type FileList } from '../../model/change.ts';
import { observe } from '../../model/facts.ts';
import type { Speculate, SpeculateAnswer } from '../../model/work/merger.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { Blobs, WorkContext } from '../../runtime/worker.ts';
import { sourceOf } from '../source/sources.ts';
import { checkOwnership, type Merging } from './ownership.ts';
import type { Recipes } from './recipes.ts';

/** A longer list of paths travels as a blob, to keep journal records small. */
const MAX_INLINE_CHARACTERS = 2000;

/** A recipe holds the signature of each commit that it makes, and must fit in one message. */
const MAX_SIGNED_COMMITS = 250;

export interface MergerOptions {
  readonly sources: Sources;
  readonly blobs: Blobs;
  /** The recipes of each connection. A connection whose repositories all nodes share needs none. */
  readonly recipes?: ReadonlyMap<string, Recipes>;
}

/** Merges changes speculatively. It moves no ref, so a second delivery only writes the same objects again. */
export async function mergeChange(
  { sources, blobs, recipes }: MergerOptions,
  request: Speculate,
  context: WorkContext,
): Promise<SpeculateAnswer> {
  const { generation, change, base: ahead } = request;
  const { connection, project, branch } = change;
  const source = sourceOf(sources, connection);

  const base = ahead ?? (await source.tip(project, branch));
  if (base === undefined) {
    const reason = `${project} has no branch ${branch}. Create it, or propose the change for another.`;
    return { type: 'conflicted', generation, base: NO_COMMIT, reason };
  }

  try {
    // A change that has merged is tested as its branch is now, and is still matched by its own files.
    const hasMerged = change.state === 'merged';
    const needed = [base, change.commit, (hasMerged && change.base) || base];
    const repository = await source.repository(project, needed);
    const merging = { ...request, base, source, repository, recipes: recipes?.get(connection) };
    const commit = hasMerged ? base : await mergeOnto(merging);

    const { tree } = await repository.commit(commit);
    const elapsedMs = stopwatch();
    const paths = await (hasMerged ? ownFiles(repository, change) : changedFiles(repository, base, commit));
    const files = await fileList(blobs, paths);
    observe(context, { type: 'files-listed', durationMs: elapsedMs() });

    const merge = { connection, project, branch, base, commit, tree };
    return { type: 'speculated', generation, merge, files };
  } catch (error) {
    if (error instanceof Conflict || error instanceof TooManyDifferencesError) {
      return { type: 'conflicted', generation, base, reason: error.message };
    }
    // If the whole repository is out of reach, its source throws an error that says so.
    if (error instanceof MissingObjectError) await source.tip(project, branch);
    throw error;
  }
}

async function fileList(blobs: Blobs, paths: readonly string[]): Promise<FileList> {
  const characters = paths.reduce((sum, path) => sum + path.length + 1, 0);
  return characters <= MAX_INLINE_CHARACTERS ? paths : { blob: await blobs.put(paths) };
}

async function mergeOnto(merging: Merging): Promise<string> {
  const { source, repository, recipes, base, change, mode, timeMs, isTrial } = merging;
  const plan: MergePlan = {
    mode,
    base,
    commit: change.commit,
    isOneCommit: change.isOneCommit,
    label: change.label,
    timeMs,
    landed: await checkOwnership(merging),
    isFinal: source.landsTestedCommit,
    style: await source.styleOf?.(change, mode),
  };

  // Anybody can have a change tried, and its job can read the commit. So only what may land is signed.
  const signatures: string[] = [];
  const sign = isTrial || !source.sign ? undefined : recording(source.sign, signatures);

  const commit = await speculate(repository, plan, sign);
  if (commit !== base && commit !== change.commit)
    await recipes?.write(commit, sign ? { ...plan, signatures } : plan);
  return commit;
}

function recording(sign: Signer, signatures: string[]): Signer {
  return async (commit) => {
    if (signatures.length >= MAX_SIGNED_COMMITS)
      throw new Conflict(
        `Sluice signs at most ${MAX_SIGNED_COMMITS} commits of a change. Squash them, or split the change.`,
      );

    const signature = await sign(commit);
    signatures.push(signature);
    return signature;
  };
}

async function ownFiles(repository: Repository, { commit, ancestors, base }: Change): Promise<string[]> {
  const [start] =
    base === undefined
      ? (await repository.commit(ancestors?.at(-1) ?? commit)).parents
      : await repository.mergeBases(base, commit);
  return start === undefined ? [] : changedFiles(repository, start, commit);
}
