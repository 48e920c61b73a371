/**
 * Finds out how far a failure reaches. An answer of 500 looks the same whether one change is broken or the whole forge
 * is down, and only in the first case may work be given up. So the forge is probed with a different request.
 */
import { GitError } from '../../../git/process/command.ts';
import { RemoteError } from '../../../git/remote/remote.ts';
import { ClassedError, failureOf, Unavailable, type Failure } from '../../../model/faults/failure.ts';
import { within } from '../within.ts';
import { hasStatus, NoAnswer, NotYet, Outage } from './errors.ts';

/** A cheap request that depends on no single change. It rejects if the forge does not serve the project. */
type Probe = (project: string) => Promise<unknown>;

export interface ForgeProbes {
  /** This probe is absent for a remote that has no API. */
  readonly api?: Probe;
  readonly git: Probe;
  /** This probe is used for work that belongs to no project. */
  readonly server?: () => Promise<unknown>;
  /** Returns the connection's projects that some tenant has. */
  readonly projects: () => Promise<readonly string[]>;
}

type ProbeResult = 'seen' | 'missing' | 'failing';

/** A probe that takes longer counts as failed, since the failed work is waiting for its result. */
const PROBE_MS = 10_000;

/** Two other projects are probed, since a failure of just one more may be a coincidence. */
const OTHERS_PROBED = 2;

/** Returns the error to throw instead: an `Outage`, or an error that concerns only this work or its project. */
export async function diagnose(error: unknown, project?: string, probes?: ForgeProbes): Promise<unknown> {
  const failure = failureOf(error);
  if (failure.kind === 'lasting' || error instanceof NotYet || error instanceof Outage) return error;
  if (!probes || affectsAllWork(error, failure))
    return failure.kind === 'passing' ? new Outage(failure, { cause: error }) : error;

  const probe = error instanceof GitError ? probes.git : (probes.api ?? probes.git);
  const result = await runProbe(() => (project === undefined ? probes.server?.() : probe(project)));
  if (result === 'seen') {
    return error instanceof NoAnswer ? new ClassedError({ kind: 'unclear', reason: failure.reason }) : error;
  }

  const projects = await probes.projects();
  const isOutage =
    project === undefined || (result === 'failing' && !(await anotherAnswers(probe, project, projects)));
  if (isOutage) return new Outage(failure, { cause: error });

  const hidden = `${project} is out of sight. Check its name, and that this connection's credential may read it.`;
  const reason = result === 'missing' ? `${hidden} ${failure.reason}` : failure.reason;
  // Nobody will repair a project that no tenant has, so work does not wait for it.
  return new ClassedError({ kind: projects.includes(project) ? 'passing' : 'unclear', reason });
}

/** True for a rate limit, and for a fault of this machine such as a full disk. */
function affectsAllWork(error: unknown, { kind }: Failure): boolean {
  if (error instanceof Unavailable) return true;
  return kind === 'passing' && !(error instanceof ClassedError || error instanceof RemoteError);
}

async function runProbe(read: () => Promise<unknown> | undefined): Promise<ProbeResult> {
  try {
    const result = Promise.resolve(read()).then((): ProbeResult => 'seen');
    return (await within(PROBE_MS, result)) ?? 'failing';
  } catch (error) {
    const isMissing = hasStatus(error, 404) || (error instanceof RemoteError && error.fault === 'missing');
    return isMissing ? 'missing' : 'failing';
  }
}

/** The other projects are picked at random, so that a few broken ones cannot pass for an outage for long. */
async function anotherAnswers(probe: Probe, project: string, projects: readonly string[]): Promise<boolean> {
  const others = projects.filter((other) => other !== project);
  const start = Math.floor(Math.random() * others.length);
  const asked = [...others.slice(start), ...others.slice(0, start)].slice(0, OTHERS_PROBED);

  const results = await Promise.all(asked.map((other) => runProbe(() => probe(other))));
  return results.some((result) => result !== 'failing');
}
