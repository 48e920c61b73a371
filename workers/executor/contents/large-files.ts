/** Gives a checkout its Git LFS files. */
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';

import type { Source } from '../../../drivers/source.ts';
import { isAbsent } from '../../../git/files.ts';
import {
  largeFilesIn,
  LIST_TRACKED,
  objectPath,
  storageOf,
  type LargeFile,
} from '../../../git/lfs/pointers.ts';
import { checkGitLfs } from '../../../git/lfs/program.ts';
import { recordReplaced, replacePointer } from '../../../git/lfs/replace.ts';
import type { FoundObjects } from '../../../git/lfs/store.ts';
import { runGit } from '../../../git/process/command.ts';
import type { Repository } from '../../../git/repository.ts';
import type { ProjectId } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { ClassedError } from '../../../model/faults/failure.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import type { JobSources } from '../workspace/checkouts.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';

/** This limit is for one checkout. */
const MAX_FILES = 100_000;

const MIB = 2 ** 20;

export interface LfsCheckout {
  /** The checkout's folder, under `src/`. */
  readonly folder: string;
  readonly repository: Repository;
  /** Without a project, the objects can come only from the repository itself. */
  readonly project?: ProjectId;
}

type Build = Pick<JobSources, 'services' | 'context' | 'workspace' | 'signal'>;

/** `usedBytes` is the size of the files that the build has been given already. Returns the files of this checkout. */
export async function fillLargeFiles(
  build: Build,
  checkout: LfsCheckout,
  usedBytes: number,
): Promise<LargeFile[]> {
  const { services, workspace, signal } = build;
  const folder = join(workspace.src, checkout.folder);
  const { stdout } = await runGit(LIST_TRACKED, { gitDir: join(folder, '.git'), cwd: folder, signal });

  const files = await largeFilesIn(checkout.repository, stdout);
  if (files.length === 0) return files;

  checkLimits(checkout, files, usedBytes, services.limits.diskBytes);
  await checkGitLfs();

  const source = checkout.project && sourceOf(services.sources, checkout.project.connection);
  const objects = await findObjects(build, checkout, source, files);
  const lacking = files.filter(({ oid }) => !objects.has(oid));
  if (lacking.length > 0) throw missingObjects(checkout, lacking, source);

  for (const file of files) {
    const object = objects.get(file.oid) ?? '';
    const isSound = await replacePointer(folder, file, object, signal).catch((error: unknown) => {
      if (!isAbsent(error)) throw error;
      throw new ClassedError({
        kind: 'unclear',
        reason: `${nameOf(checkout, file)} was removed while it was read.`,
      });
    });
    if (!isSound) throw await damagedObject(checkout, file, object, source);
  }
  await recordReplaced(folder, files, signal);
  return files;
}

export function sizeOf(files: readonly LargeFile[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** A checkout has each file twice: in its place, and under `.git/lfs`. */
function checkLimits(
  { folder }: LfsCheckout,
  files: LargeFile[],
  usedBytes: number,
  diskBytes: number,
): void {
  if (files.length > MAX_FILES)
    throw new UserError(`src/${folder} has more than ${MAX_FILES} Git LFS files. Pack some into archives.`);

  const needed = 2 * (usedBytes + sizeOf(files));
  if (needed <= diskBytes) return;
  throw new UserError(
    `With those of src/${folder}, the Git LFS files need ${Math.ceil(needed / MIB)} MiB, and a build may use ` +
      `${Math.round(diskBytes / MIB)} MiB. Raise disk_limit_per_job in the site file.`,
  );
}

async function findObjects(
  { context, signal }: Build,
  { repository, project }: LfsCheckout,
  source: Source | undefined,
  files: readonly LargeFile[],
): Promise<FoundObjects> {
  const pointers = [...new Map(files.map((file) => [file.oid, file])).values()];
  if (project && source?.largeFiles)
    return source.largeFiles({
      project: project.project,
      pointers,
      changes: changesOf(context, project),
      signal,
    });

  const paths = pointers.map((pointer) => [pointer.oid, objectPath(storageOf(repository), pointer)] as const);
  return new Map(paths.filter(([, path]) => existsSync(path)));
}

/** The nearest change comes first. */
function changesOf({ subject, ahead }: BuildContext, project: ProjectId): number[] {
  const changes = [...ahead, ...(subject.kind === 'change' ? [subject.change] : [])].reverse();
  return changes.filter((change) => isSameProject(change, project)).map(({ number }) => number);
}

function missingObjects(checkout: LfsCheckout, [first, ...others]: LargeFile[], source?: Source): UserError {
  const more = others.length > 0 ? `, nor those of ${others.length} more` : '';
  const remedy = source?.largeFiles
    ? 'Send it with "git lfs push --all". If the change comes from a private fork, let Sluice\'s account read that.'
    : 'Send it with "git lfs push --all". For a working copy, get it with "git lfs fetch".';

  const name = first ? nameOf(checkout, first) : '';
  return new UserError(
    `${name} is only a pointer: the repository does not have its content${more}. ${remedy}`,
  );
}

/** A copy in Sluice's own store is dropped, so that the next try fetches it again. */
async function damagedObject(
  checkout: LfsCheckout,
  file: LargeFile,
  object: string,
  source?: Source,
): Promise<Error> {
  const cause = `${nameOf(checkout, file)} does not have the size and the hash that its pointer names.`;
  const remedy = 'Add the file again, and send it with "git lfs push".';
  if (!source?.largeFiles)
    return new UserError(
      `${cause} If the pointer is right, remove the damaged ${file.oid} from lfs/objects. ${remedy}`,
    );

  await rm(object, { force: true });
  return new ClassedError({ kind: 'unclear', reason: `${cause} It is fetched again.` });
}

function nameOf({ folder }: LfsCheckout, { path }: LargeFile): string {
  return `The Git LFS file ${JSON.stringify(path.toString())} in src/${folder}`;
}
