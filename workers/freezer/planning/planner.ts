/** The planner does the freezer's CPU-heavy work, and so runs on a thread of its own. */
import { LRUCache } from 'lru-cache';

import { queryCatalog } from '../../../config/catalog/query.ts';
import { freezeCandidates, type Candidates } from '../../../config/freeze/candidates.ts';
import { buildGraph } from '../../../config/freeze/graph.ts';
import type { FrozenJob } from '../../../config/freeze/job.ts';
import {
  errorsThatDroppedJobs,
  jobsLostSince,
  undefinedJobsIn,
  undefinedJobsNeededBy,
} from '../../../config/freeze/lost-jobs.ts';
import { isRedefined, planOf, type PlanEntry } from '../../../config/freeze/plan.ts';
import type { TestedRef } from '../../../config/layout/branch-rules.ts';
import type { Layout } from '../../../config/layout/layout.ts';
import { newErrors } from '../../../config/layout/new-errors.ts';
import { summarizeLayout } from '../../../config/layout/summary.ts';
import {
  formatProblem,
  isError,
  showProblem,
  type Problem,
  type ShownProblem,
} from '../../../config/problem.ts';
import { SlowPatternError, withinTotalLimit } from '../../../config/regex/backtracking.ts';
import { configurationError } from '../../../config/tenant/read.ts';
import type { ProjectId } from '../../../model/change.ts';
import type { PlannedJob } from '../../../model/job.ts';
import { merges, type LayoutSummary } from '../../../model/pipeline.ts';
import type { CatalogAnswer, CatalogQuestion } from '../../../model/site/catalog.ts';
import { stopwatch } from '../../../runtime/observer.ts';
import { projectsReadBy } from '../repo-state.ts';
import type { Override } from '../snapshots/snapshot.ts';
import type { JobStore } from './job-store.ts';
import { keyOf, projectAt, type LayoutRef, type Layouts } from './layouts.ts';

const MAX_CANDIDATE_SETS = 256;
const MAX_PROBLEMS_REPORTED = 10;

const LOST_JOBS =
  'An error has cost this project some of its jobs. Until it is mended, no other change can merge.';

export interface PlanRequest {
  /** The layout with all the configuration changes of the item and of those ahead of it, trusted or not. */
  readonly layout: LayoutRef;
  /** The overrides without the change itself. They are absent if the change edits no configuration. */
  readonly before?: readonly Override[];
  /** The changes that this one depends on, each with the overrides before and after it. */
  readonly dependencies?: readonly DependencyEdit[];
  readonly lostJobs?: readonly string[];
  readonly pipeline: string;
  /** The index of the project in the tenant. */
  readonly project: number;
  readonly aim: TestedRef;
  readonly files?: readonly string[];
}

export interface DependencyEdit {
  readonly label: string;
  readonly before: readonly Override[];
  readonly after: readonly Override[];
}

interface Rejection {
  readonly reason: string;
  /** The errors behind the reason, for reporters that comment on lines. */
  readonly problems?: readonly ShownProblem[];
}

/** `reads` are the projects that the jobs check out, or take playbooks, roles or variables from. */
type Frozen = { readonly jobs: readonly PlannedJob[]; readonly reads: readonly ProjectId[] } | Rejection;

export type PlanOutcome = Frozen & {
  /** The time that it took to build a speculative layout, if there is one. */
  readonly layoutMs?: number;
  /** True if something is not defined, so that the change would fail, or would merge without a job. */
  readonly lacksDefinition?: boolean;
};

export class Planner {
  readonly #layouts: Layouts;
  readonly #jobStore: JobStore;
  readonly #candidates = new WeakMap<Layout, LRUCache<string, Candidates>>();

  constructor(layouts: Layouts, jobStore: JobStore) {
    this.#layouts = layouts;
    this.#jobStore = jobStore;
  }

  async summarize(tenant: string, id: string): Promise<LayoutSummary> {
    const layout = await this.#base({ tenant, id });

    // A v2 layout is taken whole or not at all.
    const own = layout.tenant.settings.v2 ? layout.problems.filter(({ path }) => path !== undefined) : [];
    if (own.some(isError)) throw configurationError(own);
    return { id, ...summarizeLayout(layout) };
  }

  async lostJobs(
    tenant: string,
    before: { id: string; lostJobs: readonly string[] },
    id: string,
  ): Promise<string[]> {
    const now = await this.#base({ tenant, id });
    if (undefinedJobsIn(now).size === 0) return [];
    return jobsLostSince(await this.#base({ tenant, id: before.id }), before.lostJobs, now);
  }

  async answer(tenant: string, id: string, question: CatalogQuestion): Promise<CatalogAnswer> {
    return queryCatalog(await this.#base({ tenant, id }), question);
  }

  async freeze(request: PlanRequest): Promise<PlanOutcome> {
    const elapsedMs = stopwatch();
    const proposed = request.layout;
    const earlier = request.before && { ...proposed, overrides: request.before };
    const layout = await this.#effective(proposed);

    const rejection =
      (await this.#checkDependencies(request)) ?? (earlier && (await this.#findNewErrors(earlier, proposed)));
    const before = earlier && !rejection ? await this.#effective(earlier) : layout;
    const layoutMs = earlier && elapsedMs();

    return { ...(rejection ?? (await this.#freezeIn(request, layout, before))), layoutMs };
  }

  async #freezeIn(request: PlanRequest, layout: Layout, before: Layout): Promise<PlanOutcome> {
    const base = await this.#base(request.layout);
    const proposed = await this.#layouts.get(request.layout);

    const found = withinTotalLimit(() => ({
      plan: this.#plan(request, layout, before),
      losses: this.#losses(request, base, proposed),
    }));
    if (found instanceof SlowPatternError) return { reason: found.message };

    const { plan, losses } = found;
    if ('reason' in plan) return plan;

    const { errors, lacksDefinition } = losses;
    if (errors.length > 0) return { ...report(LOST_JOBS, errors), lacksDefinition };

    const jobs = await Promise.all(plan.map((entry) => this.#jobStore.store(entry)));
    const reads = projectsReadBy(plan.flatMap(({ runnable }) => runnable?.job ?? []));
    return { jobs, reads, lacksDefinition };
  }

  #base({ tenant, id }: Omit<LayoutRef, 'overrides'>): Promise<Layout> {
    return this.#layouts.get({ tenant, id, overrides: [] });
  }

  /** Returns the layout that jobs run with. Trusted configuration takes effect only once it has merged. */
  async #effective(ref: LayoutRef): Promise<Layout> {
    const { tenant } = await this.#base(ref);
    const overrides = ref.overrides.filter(({ project }) => !projectAt(tenant, project).trusted);
    return this.#layouts.get({ ...ref, overrides });
  }

  /** Reports the errors that a change adds, to the configuration as it will merge or as it is used until then. */
  async #findNewErrors(earlier: LayoutRef, proposed: LayoutRef): Promise<Rejection | undefined> {
    if (keyOf(earlier) === keyOf(proposed)) return undefined;

    const merged = newErrors(await this.#layouts.get(earlier), await this.#layouts.get(proposed));
    if (merged.length > 0) return report('This change leaves the configuration with errors.', merged);

    const now = newErrors(await this.#effective(earlier), await this.#effective(proposed));
    const cause =
      'This change needs a change to a config project, which takes effect only once it has merged.';
    return now.length > 0 ? report(`${cause} Test it again after that. Until then:`, now) : undefined;
  }

  /** A dependency's errors get no line comments on this change, and count even if this change corrects them. */
  async #checkDependencies({ layout, dependencies = [] }: PlanRequest): Promise<Rejection | undefined> {
    for (const { label, before, after } of dependencies) {
      const earlier = { ...layout, overrides: before };
      const rejection = await this.#findNewErrors(earlier, { ...layout, overrides: after });
      const heading = `This change depends on ${label}, which has an invalid configuration. Mend that first. Its report is:`;
      if (rejection) return { reason: `${heading}\n\n${rejection.reason}` };
    }
    return undefined;
  }

  /** An old error fails no change, unless the change would then merge without the jobs that the error has removed. */
  #losses(
    request: PlanRequest,
    base: Layout,
    proposed: Layout,
  ): { errors: Problem[]; lacksDefinition: boolean } {
    const { pipeline, project, aim, lostJobs = [] } = request;
    const spec = proposed.pipelines.get(pipeline)?.definition.spec;
    if (!spec || !merges(spec) || !('branch' in aim)) return { errors: [], lacksDefinition: false };

    const lacking = undefinedJobsNeededBy(this.#candidatesIn(proposed, request));
    const lost = lacking.filter((name) => lostJobs.includes(name) || !undefinedJobsIn(base).has(name));
    const dropped = errorsThatDroppedJobs(proposed, projectAt(proposed.tenant, project), aim.branch);
    const namesLostJob = ({ undefinedJob: job }: Problem) => job !== undefined && lost.includes(job);
    const errors = [...dropped, ...proposed.problems.filter(namesLostJob)];
    return { errors, lacksDefinition: lacking.length > 0 };
  }

  #plan(request: PlanRequest, layout: Layout, earlier: Layout): PlanEntry[] | (Rejection & PlanOutcome) {
    if (!layout.pipelines.has(request.pipeline)) return [];

    const candidates = this.#candidatesIn(layout, request);
    const redefines = (job: FrozenJob) =>
      earlier !== layout && isRedefined(job, candidates, this.#candidatesIn(earlier, request));
    const { files } = request;
    const graph = buildGraph(candidates, files ? { files, redefines } : { files: [], isRef: true });

    if (graph.faults.length === 0) return planOf(candidates, graph);

    // Only an error about a name that is not defined has a hint.
    const lacksDefinition = graph.faults.some(({ hint }) => hint !== undefined);
    return { ...report('The jobs of this change cannot be frozen.', graph.faults), lacksDefinition };
  }

  #candidatesIn(layout: Layout, { project, pipeline, aim }: PlanRequest): Candidates {
    const known =
      this.#candidates.get(layout) ?? new LRUCache<string, Candidates>({ max: MAX_CANDIDATE_SETS });
    this.#candidates.set(layout, known);

    const key = JSON.stringify([project, pipeline, aim]);
    const candidates =
      known.get(key) ??
      freezeCandidates(layout, { project: projectAt(layout.tenant, project), pipeline, testedRef: aim });
    known.set(key, candidates);
    return candidates;
  }
}

function report(heading: string, problems: readonly Problem[]): Rejection {
  const shown = problems.slice(0, MAX_PROBLEMS_REPORTED).map(showProblem);
  const more = problems.length - MAX_PROBLEMS_REPORTED;
  const footer = more > 0 ? [`There are ${more} more. Run "sluice check" to see them all.`] : [];
  const reason = [heading, ...new Set(shown.map(formatProblem)), ...footer].join('\n\n');
  return { reason, problems: shown };
}
