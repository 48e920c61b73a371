/** A graph as the engine needs it. */
import type { PlannedJob, RunnableJob } from '../../model/job.ts';
import { NOOP } from '../layout/layout.ts';
import { gather, last } from './attributes.ts';
import type { Candidates } from './candidates.ts';
import { digestOf } from './digest.ts';
import type { Graph } from './graph.ts';
import type { FrozenJob } from './job.ts';
import { nodesetOf, runnableOf, semaphoreNamed, sortedSet } from './runnable.ts';
import { secretsOf, type FrozenSecret } from './secrets.ts';

export const DEFAULT_ATTEMPTS = 3;

const DEFAULT_REUSE_SECONDS = 86_400;

export interface PlanEntry {
  /** It has no `definition` yet, because storing one is the caller's business. */
  readonly planned: PlannedJob;
  /** The built-in job has none. The digest covers the job and its secrets. */
  readonly runnable?: {
    readonly job: RunnableJob;
    readonly secrets: readonly FrozenSecret[];
    readonly digest: string;
  };
}

interface Description extends PlanEntry {
  /** Equal for two jobs that do the same thing, whichever project is under test. */
  readonly essence: string;
}

/** Every change to a branch has the same jobs, so each is described once. */
const descriptions = new WeakMap<FrozenJob, Description>();

export function planOf(candidates: Candidates, graph: Graph): PlanEntry[] {
  return graph.jobs.map(({ job, dependencies }) => {
    const { planned, runnable } = describe(candidates, job);
    const names = dependencies.map(({ name }) => name);
    const soft = dependencies.filter((dependency) => dependency.soft).map(({ name }) => name);
    return { planned: { ...planned, dependencies: names, softDependencies: soft }, runnable };
  });
}

/** Whether a job is new, or differs from what it was in anything but its matchers and description. */
export function isRedefined(job: FrozenJob, now: Candidates, before: Candidates): boolean {
  // With no sound graph to compare with, every job would look new.
  if (before.faults.length > 0) return false;

  const earlier = before.byName.get(job.name)?.job;
  return !earlier || describe(before, earlier).essence !== describe(now, job).essence;
}

function describe(candidates: Candidates, job: FrozenJob): Description {
  const description = descriptions.get(job) ?? describeAfresh(candidates, job);
  descriptions.set(job, description);
  return description;
}

function describeAfresh({ layout, target, listing }: Candidates, job: FrozenJob): Description {
  const { name, chain } = job;
  const runnable = runnableOf(layout, target.project, job);
  const scheduling = {
    name,
    voting: last(chain, 'voting') ?? true,
    attempts: last(chain, 'attempts') ?? DEFAULT_ATTEMPTS,
    semaphores: job.semaphores.map((semaphore) => semaphoreNamed(layout, semaphore)),
    ...(job.gearman && { usesGearman: true }),
    nodesets:
      !job.gearman && job.nodesets.some(({ nodes }) => nodes?.length)
        ? job.nodesets.map(nodesetOf)
        : undefined,
    provides: sortedSet(gather(chain, 'provides')),
    requires: sortedSet(gather(chain, 'requires')),
    holdsFollowingChanges: last(chain, 'hold-following-changes') ?? false,
  };

  const { project, ...portable } = runnable;
  const secrets = secretsOf(layout, job);
  const essence = digestOf(
    JSON.stringify([scheduling, job.dependencies, portable, secrets.map(({ digest }) => digest)]),
  );
  const sharedKey = sharedKeyOf(job, essence, project.canonicalName);
  const planned = { ...scheduling, dependencies: [], failsFast: listing.failsFast, sharedKey };
  if (name === NOOP) return { planned, essence };

  return {
    planned: { ...planned, ...comparisonOf(job, essence) },
    essence,
    runnable: { job: runnable, secrets, digest: digestOf(essence + JSON.stringify(project)) },
  };
}

/** Either setting has the job's results compared, which is also how it is found to be flaky. */
function comparisonOf({ chain }: FrozenJob, fingerprint: string): Partial<PlannedJob> {
  const [retriesOnFailure, reuse] = [last(chain, 'retry-on-failure'), last(chain, 'reuse')];
  if (retriesOnFailure === undefined && !reuse) return {};

  const seconds = reuse === true ? DEFAULT_REUSE_SECONDS : reuse;
  return { fingerprint, retriesOnFailure, ...(seconds && { reuseMs: 1000 * seconds }) };
}

/** A job that names the projects it needs is taken to do the same for whichever of them is under test. */
function sharedKeyOf(job: FrozenJob, essence: string, project: string): string | undefined {
  const setting = last(job.chain, 'deduplicate') ?? (job.name === NOOP || 'auto');
  if (setting === false) return undefined;
  return setting === true || job.requiredProjects.length > 0 ? essence : digestOf(essence + project);
}
