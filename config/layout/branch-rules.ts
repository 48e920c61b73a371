/** Decides which branches a variant, a template or a `project` item applies to. */
import type { Pattern } from '../../model/condition.ts';
import type { Stanza } from '../items/project.ts';
import { matches } from '../regex/index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { ItemOrigin, Layout, Sourced, Variant } from './layout.ts';

export type BranchRule =
  | { readonly kind: 'any' }
  /** The item applies to the branch that holds it. The name is compared literally, not as a pattern. */
  | { readonly kind: 'implied'; readonly branch: string }
  /** The patterns come from the item's own `branches`, or from the `implied-branches` of its file. */
  | { readonly kind: 'explicit' | 'pragma'; readonly patterns: readonly Pattern[] };

/** The ref under test is a branch (also for a change to it), or another ref with the branches that contain it. */
export type TestedRef =
  { readonly branch: string } | { readonly ref: string; readonly containing: readonly string[] };

const ANY: BranchRule = { kind: 'any' };

export function ruleMatches(rule: BranchRule, testedRef: TestedRef): boolean {
  if (rule.kind === 'any') return true;

  const names = 'branch' in testedRef ? [testedRef.branch] : [testedRef.ref, ...testedRef.containing];
  if (rule.kind === 'implied') return names.includes(rule.branch);
  return rule.patterns.some((pattern) => names.some((name) => matches(pattern, name)));
}

export function ruleOfVariant(layout: Layout, { definition, origin }: Variant): BranchRule {
  const patterns = definition.attributes.branches;
  if (patterns) return { kind: 'explicit', patterns };
  return definition.isListed ? ANY : impliedRule(layout, origin);
}

export function ruleOfStanza(layout: Layout, stanza: Sourced<Stanza>, target: ProjectSettings): BranchRule {
  const { definition, origin } = stanza;
  if (definition.branches?.length) return { kind: 'explicit', patterns: definition.branches };
  if (definition.isTemplate || origin.project !== target) return impliedRule(layout, origin);

  // No pragma lets one branch of a project choose the jobs of another.
  return target.trusted ? ANY : { kind: 'implied', branch: origin.branch };
}

function impliedRule(layout: Layout, { project, branch, file: { pragma } }: ItemOrigin): BranchRule {
  // A project with one branch may be a library of jobs for every branch of the others.
  const hasSeveral = Boolean(project.dynamicBranches) || layout.contents.get(project)?.branches.length !== 1;
  const isImplied =
    pragma['implied-branch-matchers'] ?? project.impliedBranchMatchers ?? (!project.trusted && hasSeveral);
  if (!isImplied) return ANY;

  const patterns = pragma['implied-branches'];
  return patterns ? { kind: 'pragma', patterns } : { kind: 'implied', branch };
}
