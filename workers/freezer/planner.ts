/** The freezer's work that takes the processor, and so has a thread of its own. */
import { LRUCache } from 'lru-cache';

import { answerAbout } from '../../config/catalog/answer.ts';
import { freezeCandidates, type Candidates } from '../../config/freeze/candidates.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import type { FrozenJob } from '../../config/freeze/job.ts';
import { isRedefined, planOf, type PlanEntry } from '../../config/freeze/plan.ts';
import type { Aim } from '../../config/layout/branch-rules.ts';
import { newErrors } from '../../config/layout/compare.ts';
import type { Layout } from '../../config/layout/layout.ts';
import { summarize } from '../../config/layout/summary.ts';
import {
  formatProblem,
  isError,
  showProblem,
  type Problem,
  type ShownProblem,
} from '../../config/problem.ts';
import { SlowPatternError, withinTotalLimit } from '../../config/regex/backtracking.ts';
import { failure } from '../../config/tenant/read.ts';
import type { CatalogAnswer, CatalogQuestion } from '../../model/catalog.ts';
import type { PlannedJob } from '../../model/job.ts';
import type { LayoutSummary } from '../../model/pipeline.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { Definitions } from './definitions.ts';
import { keyOf, projectAt, type LayoutRef, type Layouts } from './layouts.ts';
import type { Override } from './snapshot.ts';

const MAX_CANDIDATE_SETS = 256;
const MAX_PROBLEMS_REPORTED = 10;

export interface Order {
  /** With all that the item and those ahead of it do to configuration, trusted or not. */
  readonly layout: LayoutRef;
  /** The overrides without the change itself. Absent when it edits no configuration. */
  readonly before?: readonly Override[];
  readonly pipeline: string;
  /** The index of the project in the tenant. */
  readonly project: number;
  readonly aim: Aim;
  readonly files?: readonly string[];
}

interface Objection {
  readonly reason: string;
  /** The errors that it shows, for reporters that comment on lines. */
  readonly problems?: readonly ShownProblem[];
}

type Frozen = { readonly jobs: readonly PlannedJob[] } | Objection;

/** `layoutMs` is the time that went into a speculative layout, if there is one. */
export type Outcome = Frozen & { readonly layoutMs?: number };

export class Planner {
  readonly #layouts: Layouts;
  readonly #definitions: Definitions;
  readonly #candidates = new WeakMap<Layout, LRUCache<string, Candidates>>();

  constructor(layouts: Layouts, definitions: Definitions) {
    this.#layouts = layouts;
    this.#definitions = definitions;
  }

  async summarize(tenant: string, id: string): Promise<LayoutSummary> {
    const layout = await this.#layouts.get({ tenant, id, overrides: [] });

    // A v2 layout is taken whole or not at all.
    const own = layout.tenant.settings.v2 ? layout.problems.filter(({ path }) => path !== undefined) : [];
    if (own.some(isError)) throw failure(own);
    return { id, ...summarize(layout) };
  }

  async answer(tenant: string, id: string, question: CatalogQuestion): Promise<CatalogAnswer> {
    return answerAbout(await this.#layouts.get({ tenant, id, overrides: [] }), question);
  }

  async freeze(order: Order): Promise<Outcome> {
    const elapsedMs = stopwatch();
    const proposed = order.layout;
    const earlier = order.before && { ...proposed, overrides: order.before };
    const layout = await this.#usable(proposed);

    const objection = earlier && (await this.#objection(earlier, proposed));
    const before = earlier && !objection ? await this.#usable(earlier) : layout;
    const layoutMs = earlier && elapsedMs();

    return { ...(objection ?? (await this.#freezeIn(order, layout, before))), layoutMs };
  }

  async #freezeIn(order: Order, layout: Layout, before: Layout): Promise<Frozen> {
    const plan = withinTotalLimit(() => this.#plan(order, layout, before));
    if (plan instanceof SlowPatternError) return { reason: plan.message };
    if ('reason' in plan) return plan;

    return { jobs: await Promise.all(plan.map((entry) => this.#definitions.store(entry))) };
  }

  /** Trusted configuration takes effect only once it has merged. */
  async #usable(ref: LayoutRef): Promise<Layout> {
    const { tenant } = await this.#layouts.get({ ...ref, overrides: [] });
    return this.#layouts.get({
      ...ref,
      overrides: ref.overrides.filter(({ project }) => !projectAt(tenant, project).trusted),
    });
  }

  /** The errors that the change itself brings, in the configuration as it will merge or as it is used now. */
  async #objection(earlier: LayoutRef, proposed: LayoutRef): Promise<Objection | undefined> {
    if (keyOf(earlier) === keyOf(proposed)) return undefined;

    const merged = newErrors(await this.#layouts.get(earlier), await this.#layouts.get(proposed));
    if (merged.length > 0) return report('This change leaves the configuration with errors.', merged);

    const now = newErrors(await this.#usable(earlier), await this.#usable(proposed));
    const cause =
      'This change needs a change to a config project, which takes effect only once it has merged.';
    return now.length > 0 ? report(`${cause} Test it again after that. Until then:`, now) : undefined;
  }

  #plan(order: Order, layout: Layout, earlier: Layout): PlanEntry[] | Objection {
    if (!layout.pipelines.has(order.pipeline)) return [];

    const candidates = this.#candidatesIn(layout, order);
    const redefines = (job: FrozenJob) =>
      earlier !== layout && isRedefined(job, candidates, this.#candidatesIn(earlier, order));
    const graph = buildGraph(
      candidates,
      order.files ? { files: order.files, redefines } : { files: [], isRef: true },
    );

    if (graph.faults.length > 0) return report('The jobs of this change cannot be frozen.', graph.faults);
    return planOf(candidates, graph);
  }

  #candidatesIn(layout: Layout, { project, pipeline, aim }: Order): Candidates {
    const known =
      this.#candidates.get(layout) ?? new LRUCache<string, Candidates>({ max: MAX_CANDIDATE_SETS });
    this.#candidates.set(layout, known);

    const key = JSON.stringify([project, pipeline, aim]);
    const candidates =
      known.get(key) ??
      freezeCandidates(layout, { project: projectAt(layout.tenant, project), pipeline, aim });
    known.set(key, candidates);
    return candidates;
  }
}

function report(heading: string, problems: readonly Problem[]): Objection {
  const shown = problems.slice(0, MAX_PROBLEMS_REPORTED).map(showProblem);
  const more = problems.length - MAX_PROBLEMS_REPORTED;
  const reason = [
    heading,
    ...new Set(shown.map(formatProblem)),
    ...(more > 0 ? [`There are ${more} more. Run "sluice check" to see them all.`] : []),
  ].join('\n\n');
  return { reason, problems: shown };
}
