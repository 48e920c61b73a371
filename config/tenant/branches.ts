/** Decides which of a project's branches a tenant includes, and which of those hold configuration. */
import { isTestBranch } from '../../model/builds/test-branch.ts';
import { matchesWhole } from '../regex/index.ts';
import type { ProjectSettings } from './settings.ts';

/** A project's branches as its forge reports them. A forge without protection or locks omits those sets. */
export interface ForgeBranches {
  readonly defaultBranch: string;
  readonly tips: ReadonlyMap<string, string>;
  readonly unprotected?: ReadonlySet<string>;
  readonly locked?: ReadonlySet<string>;
}

function matchesAny(regexes: readonly string[] | undefined, name: string): boolean {
  return regexes?.some((regex) => matchesWhole({ regex, negate: false }, name)) ?? false;
}

export function includesBranch(project: ProjectSettings, branch: string): boolean {
  if (isTestBranch(branch)) return false;
  if (project.includeBranches) return matchesAny(project.includeBranches, branch);
  return !matchesAny(project.excludeBranches, branch) && !matchesAny(project.dynamicBranches, branch);
}

/** True if the branch's configuration is loaded only for changes to that same branch. */
export function isDynamicBranch(project: ProjectSettings, branch: string): boolean {
  if (project.trusted || isTestBranch(branch)) return false;
  return matchesAny(project.dynamicBranches, branch) && !includesBranch(project, branch);
}

/** Returns the branches that the tenant includes: the default branch first, and the others by name. */
export function selectBranches(project: ProjectSettings, forge: ForgeBranches): string[] {
  const names = [...forge.tips.keys()]
    .filter((branch) => !(project.excludesUnprotected && forge.unprotected?.has(branch)))
    .filter((branch) => !(project.excludesLocked && forge.locked?.has(branch)))
    .filter((branch) => includesBranch(project, branch))
    .sort();

  const isDefault = (branch: string) => branch === forge.defaultBranch;
  return [...names.filter(isDefault), ...names.filter((branch) => !isDefault(branch))];
}

export function configBranchesOf(
  project: ProjectSettings,
  branches: readonly string[],
  defaultBranch: string,
): readonly string[] {
  if (project.kinds.length === 0) return [];
  if (!project.trusted) return branches;

  // A config project's configuration is loaded from one branch only.
  const loaded = project.loadBranch ?? (branches.includes('master') ? 'master' : defaultBranch);
  return branches.filter((branch) => branch === loaded);
}
