/** Converts a job graph to the plain data that the actors schedule. */
import type { PlannedJob, RunnableJob } from '../../model/job.ts';
import { getOrAdd } from '../collections.ts';
import { NOOP } from '../layout/layout.ts';
import { lastValue, mergeLists } from './attributes.ts';
import type { Candidates } from './candidates.ts';
import { checkoutOptionsIn } from './checkout-options.ts';
import { digestOf } from './digest.ts';
import { planExternal } from './external.ts';
import type { JobGraph } from './graph.ts';
import type { FrozenJob } from './job.ts';
import { nodesetOf, runnableOf, semaphoreNamed, sortedSet } from './runnable.ts';
import { secretsOf, type FrozenSecret } from './secrets.ts';
import { needsOf } from './setup/job.ts';

export const DEFAULT_ATTEMPTS = 3;

const DEFAULT_REUSE_SECONDS = 86_400;

export interface PlanEntry {
  /** The planned job has no `definition` yet, because the caller stores that. */
  readonly planned: PlannedJob;
  /** The built-in `noop` job and external jobs have nothing to run. The digest covers the job and its secrets. */
  readonly runnable?: {
    readonly job: RunnableJob;
    readonly secrets: readonly FrozenSecret[];
    readonly digest: string;
  };
}

interface Description extends PlanEntry {
  /** The fingerprint is equal for two jobs that do the same thing, whichever project is under test. */
  readonly fingerprint: string;
}

/** Every change to a branch has the same jobs, so each is described once. */
const descriptions = new WeakMap<FrozenJob, Description>();

export function planOf(candidates: Candidates, graph: JobGraph): PlanEntry[] {
  const all = graph.jobs.map(({ job }) => job);
  const hasOutputs = all.some(({ setup }) => setup.outputs);

  return graph.jobs.map(({ job, dependencies }) => {
    const { planned, runnable } = describe(candidates, job);
    const names = dependencies.map(({ name }) => name);
    const soft = dependencies.filter((dependency) => dependency.soft).map(({ name }) => name);
    const external = planExternal(candidates.layout, job, all);
    // An executor of an earlier release would not fetch the outputs.
    const inputs = hasOutputs && names.length > 0 && { needs: planned.needs ?? {} };
    return {
      planned: {
        ...planned,
        ...inputs,
        dependencies: names,
        softDependencies: soft,
        ...(external && { external }),
      },
      runnable,
    };
  });
}

/** True if a job is new, or has changed in anything but its matchers and its description. */
export function isRedefined(job: FrozenJob, now: Candidates, before: Candidates): boolean {
  // If the earlier graph has faults, every job would look new.
  if (before.faults.length > 0) return false;

  const earlier = before.byName.get(job.name)?.job;
  return !earlier || describe(before, earlier).fingerprint !== describe(now, job).fingerprint;
}

function describe(candidates: Candidates, job: FrozenJob): Description {
  return getOrAdd(descriptions, job, () => describeUncached(candidates, job));
}

function describeUncached({ layout, target, listing }: Candidates, job: FrozenJob): Description {
  const { name, chain } = job;
  const runnable = runnableOf(layout, target.project, job);
  const needsNodes = !job.gearman && !job.external && job.nodesets.some(({ nodes }) => nodes?.length);
  const options = checkoutOptionsIn(layout, target.project, job);
  const needs = needsOf(job, job.setup) ?? (options.length > 0 ? {} : undefined);
  const scheduling = {
    name,
    voting: lastValue(chain, 'voting') ?? true,
    attempts: lastValue(chain, 'attempts') ?? DEFAULT_ATTEMPTS,
    semaphores: job.semaphores.map((semaphore) => semaphoreNamed(layout, semaphore)),
    ...(job.gearman && { usesGearman: true }),
    nodesets: needsNodes ? job.nodesets.map(nodesetOf) : undefined,
    ...(needs && { needs }),
    provides: sortedSet(mergeLists(chain, 'provides')),
    requires: sortedSet(mergeLists(chain, 'requires')),
    holdsFollowingChanges: lastValue(chain, 'hold-following-changes') ?? false,
  };

  const { project, ...portable } = runnable;
  const secrets = secretsOf(layout, job);
  const digests = secrets.map(({ digest }) => digest);
  const parts = [scheduling, job.dependencies, portable, digests, ...(job.external ? [job.external] : [])];
  const fingerprint = digestOf(JSON.stringify([...parts, ...options]));
  const sharedKey = sharedKeyOf(job, fingerprint, project.canonicalName);
  const planned = { ...scheduling, dependencies: [], failsFast: listing.failsFast, sharedKey };
  if (name === NOOP) return { planned, fingerprint };

  const compared = { ...planned, ...comparisonOf(job, fingerprint) };
  // Each project of a cycle has statuses of its own, so one external job cannot answer for another.
  if (job.external)
    return { planned: { ...compared, sharedKey: undefined, definition: 'external' }, fingerprint };

  return {
    planned: compared,
    fingerprint,
    runnable: { job: runnable, secrets, digest: digestOf(fingerprint + JSON.stringify(project)) },
  };
}

/** With `retry-on-failure` or `reuse`, the job's results are compared across builds, which also reveals flakiness. */
function comparisonOf({ chain }: FrozenJob, fingerprint: string): Partial<PlannedJob> {
  const [retriesOnFailure, reuse] = [lastValue(chain, 'retry-on-failure'), lastValue(chain, 'reuse')];
  if (retriesOnFailure === undefined && !reuse) return {};

  const seconds = reuse === true ? DEFAULT_REUSE_SECONDS : reuse;
  return { fingerprint, retriesOnFailure, ...(seconds && { reuseMs: 1000 * seconds }) };
}

/** A job with required projects is assumed to do the same work, whichever project is under test. */
function sharedKeyOf(job: FrozenJob, fingerprint: string, project: string): string | undefined {
  const setting = lastValue(job.chain, 'deduplicate') ?? (job.name === NOOP || 'auto');
  if (setting === false) return undefined;
  return setting === true || job.requiredProjects.length > 0 ? fingerprint : digestOf(fingerprint + project);
}
