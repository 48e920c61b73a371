/** Fits a job to this machine: its variables, its cache and its network. */
import { homedir } from 'node:os';
import { join } from 'node:path';

import { faultInEnvName } from '../../model/builds/env-names.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Playbook, RunnableJob } from '../../model/job.ts';
import { tryPrivateNetwork } from '../../workers/executor/network/own-network.ts';
import { UsageError } from '../program.ts';
import { warn } from '../terminal.ts';

export type Variables = Readonly<Record<string, string>>;

/** Reads the values of `--env`. A name alone takes its value from this process, which keeps it out of `ps`. */
export function readVariables(given: readonly string[] = []): Variables {
  const entries = given.map((text) => {
    const [, name = '', written] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
    const fault = faultInEnvName(name);
    if (fault) throw new UsageError(`--env takes NAME or NAME=value. ${fault}`);

    const value = written ?? process.env[name];
    if (value === undefined)
      throw new UsageError(`${name} is not set here. Export it, or write --env ${name}=value.`);
    return [name, value] as const;
  });
  return Object.fromEntries(entries);
}

export function withSteps(job: RunnableJob, change: (step: Playbook) => Playbook): RunnableJob {
  const { preRun, run, postRun, cleanupRun } = job;
  return {
    ...job,
    preRun: preRun.map(change),
    run: run.map(change),
    postRun: postRun.map(change),
    cleanupRun: cleanupRun.map(change),
  };
}

/** What is given on the command line wins over the job's `env`, and so can stand in for a secret. */
export function withVariables(job: RunnableJob, variables: Variables): RunnableJob {
  return withSteps(job, (step) => ({ ...step, env: { ...step.env, ...variables } }));
}

export function userCacheDir(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'sluice', 'run');
}

/** Every run that passes counts as landed, so the next run has its entries. */
export function withOwnCache(job: RunnableJob): RunnableJob {
  return job.caches ? { ...job, caches: { ...job.caches, isCheck: false } } : job;
}

/** One build at a time collides with no other, and the code is the user's own, so it can do without. */
export async function withWorkingNetwork(job: RunnableJob): Promise<RunnableJob> {
  if (job.network?.mode !== 'private') return job;

  return tryPrivateNetwork().then(
    () => job,
    (error: unknown) => {
      warn(`It runs on this machine's own network. ${messageOf(error)}`);
      return { ...job, network: undefined };
    },
  );
}
