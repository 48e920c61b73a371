/**
 * Finds out how far a failure reaches. An answer of 500 looks the same whether one change is poisoned or the whole
 * forge is down, and only the first may ever be given up. So the forge is asked for something else.
 */
import { GitError } from '../../../git/process/command.ts';
import { RemoteError } from '../../../git/remote/remote.ts';
import { ClassedError, failureOf, Unavailable, type Failure } from '../../../model/faults/failure.ts';
import { hasStatus, NoAnswer, NotYet, Outage } from './errors.ts';
import { within } from '../within.ts';

/** A cheap reading that depends on no single change. It rejects if the forge does not serve the project. */
type Probe = (project: string) => Promise<unknown>;

export interface Probes {
  /** Absent for a remote that has no API. */
  readonly api?: Probe;
  readonly git: Probe;
  /** For work that is about no one project. */
  readonly server?: () => Promise<unknown>;
  /** The connection's projects that some tenant has. */
  readonly projects: () => Promise<readonly string[]>;
}

type Sight = 'seen' | 'missing' | 'failing';

/** A probe that takes longer counts as failed, since the work that has failed waits for it. */
const PROBE_MS = 10_000;

/** One project that fails too may be a coincidence. */
const OTHERS_ASKED = 2;

/** Gives the error to throw in its place: an `Outage`, or one that concerns only this work or its project. */
export async function diagnose(
  error: unknown,
  project: string | undefined,
  probes: Probes | undefined,
): Promise<unknown> {
  const failure = failureOf(error);
  if (failure.kind === 'lasting' || error instanceof NotYet || error instanceof Outage) return error;
  if (!probes || speaksOfAll(error, failure))
    return failure.kind === 'passing' ? new Outage(failure, { cause: error }) : error;

  const probe = error instanceof GitError ? probes.git : (probes.api ?? probes.git);
  const sight = await look(() => (project === undefined ? probes.server?.() : probe(project)));
  if (sight === 'seen') return error instanceof NoAnswer ? asKind('unclear', failure.reason) : error;

  const projects = await probes.projects();
  if (
    project === undefined ||
    (sight === 'failing' && !(await doesAnotherAnswer(probe, project, projects)))
  ) {
    return new Outage(failure, { cause: error });
  }

  const reason = sight === 'missing' ? outOfSight(project, failure) : failure.reason;
  // Nobody mends a project that no tenant has, so it is not waited for.
  return asKind(projects.includes(project) ? 'passing' : 'unclear', reason);
}

/** True for a rate limit, and for a fault of this machine such as a full disk. */
function speaksOfAll(error: unknown, { kind }: Failure): boolean {
  if (error instanceof Unavailable) return true;
  return kind === 'passing' && !(error instanceof ClassedError || error instanceof RemoteError);
}

async function look(read: () => Promise<unknown> | undefined): Promise<Sight> {
  try {
    const sight = Promise.resolve(read()).then((): Sight => 'seen');
    return (await within(PROBE_MS, sight)) ?? 'failing';
  } catch (error) {
    const isMissing = hasStatus(error, 404) || (error instanceof RemoteError && error.fault === 'missing');
    return isMissing ? 'missing' : 'failing';
  }
}

/** The others are taken from a random place, so that a few broken projects cannot pass for the forge for long. */
async function doesAnotherAnswer(
  probe: Probe,
  project: string,
  projects: readonly string[],
): Promise<boolean> {
  const others = projects.filter((other) => other !== project);
  const start = Math.floor(Math.random() * others.length);
  const asked = [...others.slice(start), ...others.slice(0, start)].slice(0, OTHERS_ASKED);

  const sights = await Promise.all(asked.map((other) => look(() => probe(other))));
  return sights.some((sight) => sight !== 'failing');
}

function outOfSight(project: string, { reason }: Failure): string {
  return `${project} is out of sight. Check its name, and that this connection's credential may read it. ${reason}`;
}

function asKind(kind: Failure['kind'], reason: string): ClassedError {
  return new ClassedError({ kind, reason });
}
