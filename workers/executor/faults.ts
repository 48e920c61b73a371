/** Tells a fault of this machine from a failure of the job. The first is never a change's result. */
import { existsSync, statfsSync } from 'node:fs';
import { join } from 'node:path';

import { messageOf } from '../../model/faults/errors.ts';
import { failureOf, Unavailable, type Failure } from '../../model/faults/failure.ts';
import type { Verdict } from './steps/phases.ts';
import type { Build } from './workspace/prepare.ts';
import type { ProjectState } from './workspace/project-state.ts';

/** A disk with less than this free counts as full, since a program whose write has failed may remove its file. */
const MIN_FREE_BYTES = 2 ** 20;

/** An earlier release knows no `fault`, and takes `ABORTED` for a lost executor. It tries again too. */
export function faulted(fault: Failure): Verdict {
  return { result: 'ABORTED', detail: fault.reason, fault };
}

/** Only a mistake in the job, such as a script that is not there, would be the same on the next try. */
export function verdictOnError(error: unknown): Verdict {
  const failure = failureOf(error);
  return failure.kind === 'lasting' ? { result: 'ERROR', detail: messageOf(error) } : faulted(failure);
}

/** @throws Unavailable if one of the folders is on a full disk. */
export function assertRoom(folders: readonly string[]): void {
  const full = folders.find(isFull);
  if (full !== undefined) throw new Unavailable(`The executor's disk is full. Make room for ${full}.`);
}

/** The job itself may have brought these about, so they are unclear, and are tried only a few times. */
export function faultUnder({ workspace: { root }, projects }: Build, logsDir: string): Failure | undefined {
  if (!existsSync(root)) return { kind: 'unclear', reason: 'Its workspace was removed while it ran.' };

  // A checkout borrows the objects of its repository.
  const lost = projects.find(({ repository }) => !existsSync(join(repository.gitDir, 'objects')));
  if (lost) return outOfSight(lost);

  const full = [root, logsDir].find(isFull);
  return full === undefined
    ? undefined
    : { kind: 'unclear', reason: "The executor's disk filled up while it ran." };
}

/** A slower look, for a job that has failed: whether the commits that it checked out can still be read. */
export async function faultInRepositories({ projects }: Build): Promise<Failure | undefined> {
  for (const state of projects) {
    if (!(await state.repository.object(state.commit).catch(() => undefined))) return outOfSight(state);
  }
  return undefined;
}

function outOfSight({ project }: ProjectState): Failure {
  return { kind: 'unclear', reason: `The repository of ${project.project} went out of sight while it ran.` };
}

/** Some file systems count no blocks or no files, and give zero for all. */
function isFull(folder: string): boolean {
  try {
    const { blocks, bavail, bsize, files, ffree } = statfsSync(folder);
    return (blocks > 0 && bavail * bsize < MIN_FREE_BYTES) || (files > 0 && ffree === 0);
  } catch {
    // A folder that has gone is made again, and whatever else is wrong shows then.
    return false;
  }
}
