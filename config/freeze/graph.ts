/** Chooses the candidate jobs that run for one change, and joins them by their dependencies. */
import { reachable } from '../../model/dependency.ts';
import { dependencyCycle, findCycle } from '../layout/cycles.ts';
import { problemAt } from '../layout/layout.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import type { Path } from '../yaml/values.ts';
import { distinct, lastToSet, lastValue } from './attributes.ts';
import type { Candidates } from './candidates.ts';
import { ownFilesOf, refusingMatcher, withoutCommitMessage, type FileMatcher } from './files.ts';
import type { FrozenJob } from './job.ts';
import { hasV2Matchers, omissionOf, type ChangedFiles, type Omission } from './v2-matchers.ts';

export interface Edits extends ChangedFiles {
  /** True if the change adds the job or alters its definition. */
  redefines?(job: FrozenJob): boolean;
}

/** A choice says why a job runs or does not. `matcher` is the file matcher that refused it, even if overruled. */
export type JobChoice = Readonly<
  | { runs: true; why: 'matched' }
  | { runs: true; why: 'redefined'; matcher: FileMatcher }
  | { runs: true; why: 'edited' | 'needed'; matcher: FileMatcher; by: string }
  | { runs: false; why: 'refused'; matcher: FileMatcher }
  | { runs: false; why: 'omitted'; by: Omission }
  | { runs: false; why: 'reporter' }
>;

export interface JobGraphNode {
  readonly job: FrozenJob;
  /** The job's dependencies that run, and the initializer jobs. */
  readonly dependencies: FrozenJob['dependencies'];
}

export interface JobGraph {
  readonly jobs: readonly JobGraphNode[];
  readonly choices: ReadonlyMap<string, JobChoice>;
  /** If there is any fault, no job runs. */
  readonly faults: readonly Problem[];
}

/** Without `edits` no file matcher applies. */
export function buildGraph(candidates: Candidates, edits?: Edits): JobGraph {
  const real = edits && { ...edits, files: withoutCommitMessage(edits.files) };
  const choices = new Map(candidates.jobs.map((job) => [job.name, choose(job, candidates, real)]));
  pullInDependencies(candidates, choices);
  omitOrphans(candidates, choices);

  const running = candidates.jobs.filter(({ name }) => choices.get(name)?.runs);
  const chosen = new Set(running.map(({ name }) => name));
  const initializers = running.filter(isInitializer).map(({ name }) => ({ name, soft: true }));

  const jobs = running.map((job) => {
    const written = job.dependencies.filter(({ name }) => chosen.has(name));
    const added = isInitializer(job)
      ? []
      : initializers.filter(({ name }) => !written.some((own) => own.name === name));
    return { job, dependencies: [...written, ...added] };
  });

  const faults = [
    ...candidates.faults,
    ...jobs.flatMap(({ job }) => job.refusal ?? findMissingDependency(job, chosen) ?? []),
    ...findCycles(jobs),
  ];
  // Each combination of a matrix has the faults of its job.
  return { jobs, choices, faults: distinct(faults, ({ document, ...problem }) => JSON.stringify(problem)) };
}

function isInitializer({ chain }: FrozenJob): boolean {
  return lastValue(chain, 'type') === 'initializer';
}

function choose(job: FrozenJob, candidates: Candidates, edits: Edits | undefined): JobChoice {
  if (lastValue(job.chain, 'type') === 'reporter') return { runs: false, why: 'reporter' };

  const by = omissionOf(job, candidates.target, edits);
  if (by !== undefined) return { runs: false, why: 'omitted', by };

  const matcher = edits && refusingMatcher(job, edits.files);
  if (!matcher) return { runs: true, why: 'matched' };

  if (lastValue(job.chain, 'match-on-config-updates') ?? true) {
    const by = ownFilesOf(job, candidates).find((path) => edits.files.includes(path));
    if (by !== undefined) return { runs: true, why: 'edited', matcher, by };
    if (edits.redefines?.(job)) return { runs: true, why: 'redefined', matcher };
  }
  return { runs: false, why: 'refused', matcher };
}

/** A hard dependency of a job that runs also runs, whatever its file matchers say. */
function pullInDependencies({ byName }: Candidates, choices: Map<string, JobChoice>): void {
  const running = [...choices].filter(([, { runs }]) => runs).map(([name]) => name);

  reachable(running, (by) =>
    (byName.get(by)?.job?.dependencies ?? []).flatMap(({ name, soft }) => {
      const choice = choices.get(name);
      if (soft || choice?.why !== 'refused') return [];

      choices.set(name, { runs: true, why: 'needed', matcher: choice.matcher, by });
      return [name];
    }),
  );
}

/** In v2, a job that is nested under other jobs is left out when all of those are left out. */
function omitOrphans({ jobs }: Candidates, choices: Map<string, JobChoice>): void {
  const runs = ({ name }: { name: string }) => choices.get(name)?.runs;
  const isOrphan = (job: FrozenJob) => runs(job) && !job.dependencies.some(runs);
  const children = jobs.filter((job) => job.dependencies.length > 0 && hasV2Matchers(job));

  for (let orphan = children.find(isOrphan); orphan; orphan = children.find(isOrphan))
    choices.set(orphan.name, { runs: false, why: 'omitted', by: 'dependencies' });
}

function problemAtDependencies({ chain }: FrozenJob, findingAt: (at: Path) => Finding): Problem | undefined {
  const setter = lastToSet(chain, 'dependencies') ?? chain.at(-1);
  return setter && problemAt(setter.origin, findingAt([...setter.definition.at, 'dependencies']));
}

function findMissingDependency(job: FrozenJob, chosen: ReadonlySet<string>): Problem | undefined {
  const missing = job.dependencies.find(({ name, soft }) => !soft && !chosen.has(name));
  if (!missing || hasV2Matchers(job)) return undefined;

  const cause = `The job "${job.name}" depends on "${missing.name}", which does not run here.`;
  const message = `${cause} List that job too, or make the dependency soft.`;
  return problemAtDependencies(job, (at) => error(at, message));
}

function findCycles(jobs: readonly JobGraphNode[]): Problem[] {
  const dependent = jobs.filter(({ dependencies }) => dependencies.length > 0);
  const byName = new Map(dependent.map((node) => [node.job.name, node]));
  const cycle = findCycle(byName.keys(), (name) => byName.get(name)?.dependencies);

  const first = byName.get(cycle?.[0] ?? '');
  const problem = cycle && first && problemAtDependencies(first.job, (at) => dependencyCycle(cycle, at));
  return problem ? [problem] : [];
}
