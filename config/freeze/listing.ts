/** Finds the jobs that a project lists for a pipeline on a branch. */
import { appendTo } from '../collections.ts';
import type { Stanza } from '../items/project.ts';
import { ruleMatches, ruleOfStanza, type BranchRule, type TestedRef } from '../layout/branch-rules.ts';
import { problemAt, type Layout, type Sourced, type Variant } from '../layout/layout.ts';
import { templateNotDefined } from '../layout/references.ts';
import type { Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';

export interface GraphTarget {
  readonly project: ProjectSettings;
  readonly pipeline: string;
  readonly testedRef: TestedRef;
}

/** Records whether an item applies to the ref under test, and by which rule. */
export interface BranchMatch<Item> {
  readonly item: Item;
  readonly rule: BranchRule;
  readonly testedRef: TestedRef;
  readonly applies: boolean;
}

export function matchBranch<Item>(item: Item, rule: BranchRule, testedRef: TestedRef): BranchMatch<Item> {
  return { item, rule, testedRef, applies: ruleMatches(rule, testedRef) };
}

export interface JobListing {
  /** The project's stanzas. Each comes after those of its templates that mention the pipeline. */
  readonly stanzas: readonly BranchMatch<Sourced<Stanza>>[];
  /** The entries for each job, in the order in which the jobs first appear. */
  readonly entries: ReadonlyMap<string, readonly Variant[]>;
  readonly failsFast: boolean;
  readonly faults: readonly Problem[];
}

export function listJobs(layout: Layout, target: GraphTarget): JobListing {
  const faults: Problem[] = [];
  const stanzas = (layout.stanzas.get(target.project) ?? []).flatMap((stanza) => {
    const match = matchBranch(stanza, ruleOfStanza(layout, stanza, target.project), target.testedRef);
    return match.applies ? [...matchTemplates(layout, stanza, target, faults), match] : [match];
  });

  const entries = new Map<string, Variant[]>();
  let failsFast: boolean | undefined;

  // A template that is named twice counts once.
  for (const { definition, origin } of new Set(matchingItems(stanzas))) {
    const projectPipeline = definition.pipelines.get(target.pipeline);
    failsFast ??= projectPipeline?.failFast;

    for (const job of projectPipeline?.jobs ?? []) appendTo(entries, job.name, { definition: job, origin });
  }
  return { stanzas, entries, failsFast: failsFast ?? false, faults };
}

export function matchingItems<Item>(matches: readonly BranchMatch<Item>[]): Item[] {
  return matches.filter(({ applies }) => applies).map(({ item }) => item);
}

function matchTemplates(
  layout: Layout,
  { definition, origin }: Sourced<Stanza>,
  { project, pipeline, testedRef }: GraphTarget,
  faults: Problem[],
): BranchMatch<Sourced<Stanza>>[] {
  return (definition.templates ?? []).flatMap((name, index) => {
    const templates = layout.templates.get(name);
    if (!templates) faults.push(problemAt(origin, templateNotDefined(layout, definition, index)));

    return (templates ?? [])
      .filter((template) => template.definition.pipelines.has(pipeline))
      .map((template) => matchBranch(template, ruleOfStanza(layout, template, project), testedRef));
  });
}
