/** Tells a fault of this machine from a failure of the job. A fault must never become a change's result. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';

import { messageOf } from '../../model/faults/errors.ts';
import { failureOf, type Failure } from '../../model/faults/failure.ts';
import type { BuildFeature } from './steps/feature.ts';
import type { JobVerdict } from './steps/phases.ts';
import { SetupFailed } from './steps/setup-failed.ts';
import type { PreparedBuild } from './workspace/prepare.ts';
import type { ProjectState } from './workspace/project-state.ts';
import { isFull } from './workspace/room.ts';

/** A fault is reported as `ABORTED`, so that an earlier release, which knows no `fault`, also tries the job again. */
export function verdictOnFault(fault: Failure): JobVerdict {
  return { result: 'ABORTED', detail: fault.reason, fault };
}

/** An error ends the build only if it would recur on the next try, as when the job's script does not exist. */
export function verdictOnError(error: unknown): JobVerdict {
  if (error instanceof SetupFailed) return { result: 'RETRY', detail: error.message };

  const failure = failureOf(error);
  return failure.kind === 'lasting' ? { result: 'ERROR', detail: messageOf(error) } : verdictOnFault(failure);
}

/**
 * Looks for a fault of this machine. The job may have caused it, so it is `unclear`, and is retried only a few times.
 */
export function faultOfMachine(build: PreparedBuild, logsDir: string): Failure | undefined {
  const { workspace, projects, contents } = build;
  const { root } = workspace;
  if (!existsSync(root)) return { kind: 'unclear', reason: 'Its workspace was removed while it ran.' };

  // A checkout borrows the objects of its repository.
  const lost = projects.find(({ repository }) => !existsSync(join(repository.gitDir, 'objects')));
  if (lost) return repositoryLost(lost);
  if (contents.objectFolders.some((folder) => !existsSync(folder)))
    return { kind: 'unclear', reason: 'The repository of a submodule went out of sight while it ran.' };

  const full = [root, logsDir].find(isFull);
  if (full === undefined) return undefined;
  return { kind: 'unclear', reason: "The executor's disk filled up while it ran." };
}

export function faultInFeatures(features: readonly BuildFeature[]): Failure | undefined {
  const [reason] = features.flatMap((feature) => feature.faultOfMachine?.() ?? []);
  return reason === undefined ? undefined : { kind: 'unclear', reason };
}

/** Checks that the commits of a failed job can still be read. This is slower than `faultOfMachine`. */
export async function faultInRepositories({ projects }: PreparedBuild): Promise<Failure | undefined> {
  for (const state of projects) {
    if (!(await state.repository.object(state.commit).catch(() => undefined))) return repositoryLost(state);
  }
  return undefined;
}

function repositoryLost({ project }: ProjectState): Failure {
  return { kind: 'unclear', reason: `The repository of ${project.project} went out of sight while it ran.` };
}
