/** Which branches a variant, a template or a `project` item applies to. */
import type { Pattern } from '../../model/condition.ts';
import type { Stanza } from '../items/project.ts';
import { matches } from '../regex/index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Layout, Origin, Placed, Variant } from './layout.ts';

export type BranchRule =
  | { readonly kind: 'any' }
  /** The branch that holds the item, taken letter for letter. */
  | { readonly kind: 'implied'; readonly branch: string }
  /** Its own `branches`, or the `implied-branches` of its file. */
  | { readonly kind: 'explicit' | 'pragma'; readonly patterns: readonly Pattern[] };

/** What is tested: a branch or a change to one, or another ref and the branches that contain its commit. */
export type Aim =
  { readonly branch: string } | { readonly ref: string; readonly containing: readonly string[] };

const ANY: BranchRule = { kind: 'any' };

export function admits(rule: BranchRule, aim: Aim): boolean {
  if (rule.kind === 'any') return true;

  const names = 'branch' in aim ? [aim.branch] : [aim.ref, ...aim.containing];
  if (rule.kind === 'implied') return names.includes(rule.branch);
  return rule.patterns.some((pattern) => names.some((name) => matches(pattern, name)));
}

export function ruleOfVariant(layout: Layout, { definition, origin }: Variant): BranchRule {
  const patterns = definition.attributes.branches;
  if (patterns) return { kind: 'explicit', patterns };
  return definition.isListed ? ANY : impliedRule(layout, origin);
}

export function ruleOfStanza(
  layout: Layout,
  { definition, origin }: Placed<Stanza>,
  target: ProjectSettings,
): BranchRule {
  if (definition.branches?.length) return { kind: 'explicit', patterns: definition.branches };
  if (definition.isTemplate || origin.project !== target) return impliedRule(layout, origin);

  // No pragma lets one branch of a project choose the jobs of another.
  return target.trusted ? ANY : { kind: 'implied', branch: origin.branch };
}

function impliedRule(layout: Layout, { project, branch, file: { pragma } }: Origin): BranchRule {
  // A project with one branch may be a library of jobs for every branch of the others.
  const hasSeveral = Boolean(project.dynamicBranches) || layout.contents.get(project)?.branches.length !== 1;
  const isImplied =
    pragma['implied-branch-matchers'] ?? project.impliedBranchMatchers ?? (!project.trusted && hasSeveral);
  if (!isImplied) return ANY;

  const patterns = pragma['implied-branches'];
  return patterns ? { kind: 'pragma', patterns } : { kind: 'implied', branch };
}
