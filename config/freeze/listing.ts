/** Which jobs a project lists for a pipeline on a branch. */
import type { Stanza } from '../items/project.ts';
import { admits, ruleOfStanza, type Aim, type BranchRule } from '../layout/branch-rules.ts';
import { problemAt, type Layout, type Placed, type Variant } from '../layout/layout.ts';
import { templateNotDefined } from '../layout/references.ts';
import type { Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';

export interface Target {
  readonly project: ProjectSettings;
  readonly pipeline: string;
  readonly aim: Aim;
}

/** Whether an item applied, and by which rule. */
export interface Verdict<Item> {
  readonly item: Item;
  readonly rule: BranchRule;
  readonly aim: Aim;
  readonly applies: boolean;
}

export function judge<Item>(item: Item, rule: BranchRule, aim: Aim): Verdict<Item> {
  return { item, rule, aim, applies: admits(rule, aim) };
}

export interface Listing {
  /** The project's items, each after those of its templates that mention the pipeline. */
  readonly stanzas: readonly Verdict<Placed<Stanza>>[];
  /** The entries for each job, in the order in which the jobs first appear. */
  readonly entries: ReadonlyMap<string, readonly Variant[]>;
  readonly failsFast: boolean;
  readonly faults: readonly Problem[];
}

export function listJobs(layout: Layout, target: Target): Listing {
  const faults: Problem[] = [];
  const stanzas = (layout.stanzas.get(target.project) ?? []).flatMap((stanza) => {
    const verdict = judge(stanza, ruleOfStanza(layout, stanza, target.project), target.aim);
    return verdict.applies ? [...judgeTemplates(layout, stanza, target, faults), verdict] : [verdict];
  });

  const entries = new Map<string, Variant[]>();
  let failsFast: boolean | undefined;

  // A set, because a template that is named twice counts once.
  for (const { definition, origin } of new Set(applied(stanzas))) {
    const participation = definition.pipelines.get(target.pipeline);
    failsFast ??= participation?.failFast;

    for (const job of participation?.jobs ?? []) {
      entries.set(job.name, [...(entries.get(job.name) ?? []), { definition: job, origin }]);
    }
  }
  return { stanzas, entries, failsFast: failsFast ?? false, faults };
}

export function applied<Item>(verdicts: readonly Verdict<Item>[]): Item[] {
  return verdicts.filter(({ applies }) => applies).map(({ item }) => item);
}

function judgeTemplates(
  layout: Layout,
  { definition, origin }: Placed<Stanza>,
  { project, pipeline, aim }: Target,
  faults: Problem[],
): Verdict<Placed<Stanza>>[] {
  return (definition.templates ?? []).flatMap((name, index) => {
    const templates = layout.templates.get(name);
    if (!templates) faults.push(problemAt(origin, templateNotDefined(layout, definition, index)));

    return (templates ?? [])
      .filter((template) => template.definition.pipelines.has(pipeline))
      .map((template) => judge(template, ruleOfStanza(layout, template, project), aim));
  });
}
