/** Decides which of a commit's statuses count for a job, and what they say of it. */
import type { CiState, CiStatus, ExternalProgress } from '../../../model/builds/external.ts';
import { isTestBranch } from '../../../model/builds/test-branch.ts';
import type { CiVerdict } from '../messages.ts';
import type { Reading, RunningBuild, Watch } from './state.ts';

/** What one reading shows of one job. */
export interface Evidence {
  readonly project: string;
  readonly commit: string;
  /** The test branch, once it has been pushed. */
  readonly branch?: string;
  readonly readAtMs: number;
  /** Each status that the job names, with the one that counts for it, if any does. */
  readonly named: readonly { readonly name: string; readonly status?: CiStatus }[];
  /** The latest status of each other name, and of each name for which none counts. */
  readonly others: readonly { readonly status: CiStatus; readonly flaw: Flaw }[];
}

/** Why a status does not count: it is from before the run, from a poster that the job does not list, or not named. */
export type Flaw = 'old' | 'poster' | 'name';

/** Returns the statuses that exist before a run and may not answer it. A name is kept or dropped whole. */
export function baselineOf(statuses: readonly CiStatus[], trusted: readonly CiState[]): CiStatus[] {
  const latest = new Map(statuses.map((status) => [keyOf(status), status.state]));
  return statuses.filter((status) => !trusted.includes(latest.get(keyOf(status)) ?? status.state));
}

export function evidenceFor(
  { job, tenant }: RunningBuild,
  { project, commit, reading }: Watch & { readonly reading: Reading },
  branch: string | undefined,
): Evidence {
  const flawOf = (status: CiStatus): Flaw | undefined => {
    if (isOld(status, reading) || isOfAnotherRun(status, branch)) return 'old';
    if (!job.statuses.includes(status.name)) return 'name';
    return isPostedByOneOf(status, job.postedBy) ? undefined : 'poster';
  };

  const judged = reading.statuses.map((status) => ({ status, flaw: flawOf(status) }));
  const counting = judged.filter(({ flaw }) => !flaw).map(({ status }) => status);
  const named = job.statuses.map((name) => ({ name, status: decisiveAmong(counting, name) }));

  // The statuses of Sluice's own pipelines begin with the tenant's name, and are no sign of a CI.
  const isOther = ({ name }: CiStatus) =>
    !name.startsWith(`${tenant}/`) && !counting.some((status) => status.name === name);
  const others = judged.flatMap(({ status, flaw }) => (flaw && isOther(status) ? { status, flaw } : []));
  const latest = new Map(others.map((other) => [other.status.name, other]));
  return { project, commit, branch, readAtMs: reading.atMs, named, others: [...latest.values()] };
}

export function progressOf({ commit, branch, named }: Evidence): ExternalProgress {
  const statuses = named.map(({ name, status }) => ({ name, state: status?.state, link: status?.link }));
  return { commit, branch, statuses };
}

/** The job's own link is that of the status which a reader most likely wants. */
export function linkOf({ statuses }: ExternalProgress): string | undefined {
  const linked = statuses.filter(({ link }) => link !== undefined);
  const wanted = ['failure', 'cancelled', 'pending'].flatMap((state) =>
    linked.filter((status) => status.state === state),
  );
  return [...wanted, ...linked][0]?.link;
}

/** One failure decides the job at once. A pass takes all the statuses. */
export function verdictOf(evidence: Evidence): CiVerdict | undefined {
  const { named, branch } = evidence;
  const states = named.map(({ status }) => status?.state ?? 'pending');
  const detail = describe(progressOf(evidence));

  if (states.includes('failure')) return { result: 'FAILURE', detail };
  // Without a branch of its own, Sluice has no way to have the CI try again.
  if (states.includes('cancelled')) return { result: branch === undefined ? 'FAILURE' : 'CANCELLED', detail };
  if (states.includes('pending')) return undefined;

  if (states.includes('success')) return { result: 'SUCCESS', ...(named.length > 1 && { detail }) };
  return {
    result: 'FAILURE',
    detail: `${detail}. Nothing was tested. Have the CI run it for this branch too.`,
  };
}

/** A report has the job's own link already. */
function describe(progress: ExternalProgress): string {
  const own = linkOf(progress);
  return progress.statuses
    .map(({ name, state = 'not posted', link = own }) => `${name}: ${state}${link === own ? '' : ` ${link}`}`)
    .join(', ');
}

/** The last status of a name decides. A CI may post out of order, so its own `pending` does not undo a run's success. */
function decisiveAmong(statuses: readonly CiStatus[], name: string): CiStatus | undefined {
  const own = statuses.filter((status) => status.name === name);
  const last = own.at(-1);
  if (last?.state !== 'pending' || last.link === undefined) return last;

  const result = own.findLast(({ state, link }) => state !== 'pending' && link === last.link);
  return result?.state === 'success' ? result : last;
}

function isOld(status: CiStatus, { baseline, statuses }: Reading): boolean {
  const isInBaseline = ({ id, state }: CiStatus) =>
    baseline.some((old) => old.id === id && [state, 'pending'].includes(old.state));
  if (isInBaseline(status)) return true;

  // A run that was under way before ends with a new status, which only its link gives away. A CI that gives all its
  // runs one link shows a new run by posting `pending` again.
  const isOfSameRun = (other: CiStatus) => keyOf(other) === keyOf(status) && other.link === status.link;
  const wasRunning = status.link !== undefined && baseline.findLast(isOfSameRun)?.state === 'pending';
  return (
    wasRunning && !statuses.some((one) => isOfSameRun(one) && one.state === 'pending' && !isInBaseline(one))
  );
}

/** One commit can be on several test branches, each with other siblings. */
function isOfAnotherRun({ branch: built }: CiStatus, branch: string | undefined): boolean {
  return built !== undefined && built !== branch && isTestBranch(built);
}

/** Forges ignore the case of names. A GitHub App is `name` on its check runs, and `name[bot]` on its statuses. */
function isPostedByOneOf({ by }: CiStatus, posters: readonly string[] | undefined): boolean {
  const plain = (name: string) => name.toLowerCase().replace(/\[bot\]$/, '');
  return posters?.some((poster) => plain(poster) === plain(by)) ?? true;
}

function keyOf({ name, by }: CiStatus): string {
  return JSON.stringify([name, by]);
}
