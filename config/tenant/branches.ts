/** Which of a project's branches count, and which of them hold configuration. */
import { matchesWhole } from '../regex/index.ts';
import type { ProjectSettings } from './settings.ts';

/** What a forge says of a project's branches. One that has no such notions leaves the two sets out. */
export interface ForgeBranches {
  readonly defaultBranch: string;
  readonly tips: ReadonlyMap<string, string>;
  readonly unprotected?: ReadonlySet<string>;
  readonly locked?: ReadonlySet<string>;
}

function isAmong(regexes: readonly string[] | undefined, name: string): boolean {
  return regexes?.some((regex) => matchesWhole({ regex, negate: false }, name)) ?? false;
}

export function includesBranch(project: ProjectSettings, branch: string): boolean {
  if (project.includeBranches) return isAmong(project.includeBranches, branch);
  return !isAmong(project.excludeBranches, branch) && !isAmong(project.dynamicBranches, branch);
}

/** Its configuration is in no layout but those of its own changes. */
export function isDynamicBranch(project: ProjectSettings, branch: string): boolean {
  return !project.trusted && isAmong(project.dynamicBranches, branch) && !includesBranch(project, branch);
}

/** The default branch first, and the others by name. */
export function selectBranches(project: ProjectSettings, forge: ForgeBranches): string[] {
  const names = [...forge.tips.keys()]
    .filter((branch) => !(project.excludesUnprotected && forge.unprotected?.has(branch)))
    .filter((branch) => !(project.excludesLocked && forge.locked?.has(branch)))
    .filter((branch) => includesBranch(project, branch))
    .sort();

  const isDefault = (branch: string) => branch === forge.defaultBranch;
  return [...names.filter(isDefault), ...names.filter((branch) => !isDefault(branch))];
}

/** The one branch of a config project that is loaded. */
export function loadBranchOf(
  project: ProjectSettings,
  branches: readonly string[],
  defaultBranch: string,
): string {
  return project.loadBranch ?? (branches.includes('master') ? 'master' : defaultBranch);
}

export function configBranchesOf(
  project: ProjectSettings,
  branches: readonly string[],
  defaultBranch: string,
): readonly string[] {
  if (project.kinds.length === 0) return [];
  if (!project.trusted) return branches;

  const loaded = loadBranchOf(project, branches, defaultBranch);
  return branches.filter((branch) => branch === loaded);
}
