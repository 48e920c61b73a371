/** Chooses among the candidates for one change, and joins them by their dependencies. */
import { reachable } from '../../model/dependency.ts';
import { dependencyCycle, findCycle } from '../layout/cycles.ts';
import { problemAt } from '../layout/layout.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import type { Path } from '../yaml/values.ts';
import { last, lastToSet } from './attributes.ts';
import type { Candidates } from './candidates.ts';
import { editedPartOf, realFiles, refusingMatcher } from './files.ts';
import type { FrozenJob } from './job.ts';
import { hasV2Matchers, omissionOf, type Omission } from './v2-matchers.ts';

export interface Edits {
  /** Both names of a renamed file are here. */
  readonly files: readonly string[];
  readonly isRef?: boolean;
  /** Whether the change adds the job or alters its definition. */
  redefines?(job: FrozenJob): boolean;
}

/** Why a job runs or does not. `matcher` is the one that refused it, and may have been overruled. */
export type Choice =
  | { readonly runs: true; readonly why: 'matched' }
  | { readonly runs: true; readonly why: 'redefined'; readonly matcher: Matcher }
  | { readonly runs: true; readonly why: 'edited' | 'needed'; readonly matcher: Matcher; readonly by: string }
  | { readonly runs: false; readonly why: 'refused'; readonly matcher: Matcher }
  | { readonly runs: false; readonly why: 'omitted'; readonly by: Omission }
  | { readonly runs: false; readonly why: 'reporter' };

type Matcher = 'files' | 'irrelevant-files';

export interface GraphJob {
  readonly job: FrozenJob;
  /** Only jobs that run, and with the initializers. */
  readonly dependencies: FrozenJob['dependencies'];
}

export interface Graph {
  readonly jobs: readonly GraphJob[];
  readonly choices: ReadonlyMap<string, Choice>;
  /** With any of these, no job runs. */
  readonly faults: readonly Problem[];
}

/** Without `edits` no file matcher applies. */
export function buildGraph(candidates: Candidates, edits?: Edits): Graph {
  const real = edits && { ...edits, files: realFiles(edits.files) };
  const choices = new Map(candidates.jobs.map((job) => [job.name, choose(job, candidates, real)]));
  pullInDependencies(candidates, choices);
  omitOrphans(candidates, choices);

  const chosen = new Map(
    candidates.jobs.filter(({ name }) => choices.get(name)?.runs).map((job) => [job.name, job]),
  );
  const initializers = [...chosen.values()].filter(isInitializer).map(({ name }) => ({ name, soft: true }));

  const jobs = [...chosen.values()].map((job) => {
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
  return { jobs, choices, faults };
}

function isInitializer({ chain }: FrozenJob): boolean {
  return last(chain, 'type') === 'initializer';
}

function choose(job: FrozenJob, { layout, target }: Candidates, edits: Edits | undefined): Choice {
  if (last(job.chain, 'type') === 'reporter') return { runs: false, why: 'reporter' };

  const by = omissionOf(job, target, edits);
  if (by !== undefined) return { runs: false, why: 'omitted', by };

  const matcher = edits && refusingMatcher(job, edits.files);
  if (!matcher) return { runs: true, why: 'matched' };

  if (last(job.chain, 'match-on-config-updates') ?? true) {
    const by = editedPartOf(job, target.project, edits.files, layout.tenant.projects);
    if (by !== undefined) return { runs: true, why: 'edited', matcher, by };
    if (edits.redefines?.(job)) return { runs: true, why: 'redefined', matcher };
  }
  return { runs: false, why: 'refused', matcher };
}

/** A job that another cannot do without runs, whatever its file matchers say. */
function pullInDependencies({ byName }: Candidates, choices: Map<string, Choice>): void {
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

/** In v2, a job that stands under others is left out when they all are. */
function omitOrphans({ jobs }: Candidates, choices: Map<string, Choice>): void {
  const runs = ({ name }: { name: string }) => choices.get(name)?.runs;
  const isOrphan = (job: FrozenJob) => runs(job) && !job.dependencies.some(runs);
  const children = jobs.filter((job) => job.dependencies.length > 0 && hasV2Matchers(job));

  for (let orphan = children.find(isOrphan); orphan; orphan = children.find(isOrphan))
    choices.set(orphan.name, { runs: false, why: 'omitted', by: 'dependencies' });
}

function atDependencies({ chain }: FrozenJob, findingAt: (at: Path) => Finding): Problem | undefined {
  const setter = lastToSet(chain, 'dependencies') ?? chain.at(-1);
  return setter && problemAt(setter.origin, findingAt([...setter.definition.at, 'dependencies']));
}

function findMissingDependency(job: FrozenJob, chosen: ReadonlyMap<string, FrozenJob>): Problem | undefined {
  const missing = job.dependencies.find(({ name, soft }) => !soft && !chosen.has(name));
  if (!missing || hasV2Matchers(job)) return undefined;

  const cause = `The job "${job.name}" depends on "${missing.name}", which does not run here.`;
  return atDependencies(job, (at) => error(at, `${cause} List that job too, or make the dependency soft.`));
}

function findCycles(jobs: readonly GraphJob[]): Problem[] {
  const byName = new Map(
    jobs.filter(({ dependencies }) => dependencies.length > 0).map((node) => [node.job.name, node]),
  );
  const cycle = findCycle(
    byName.keys(),
    (name) => byName.get(name)?.dependencies.map((other) => other.name) ?? [],
  );

  const first = byName.get(cycle?.[0] ?? '');
  const problem = cycle && first && atDependencies(first.job, (at) => dependencyCycle(cycle, at));
  return problem ? [problem] : [];
}
