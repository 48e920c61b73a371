import { selectBranches } from '../../config/tenant/branches.ts';
import type { ProjectSettings } from '../../config/tenant/settings.ts';
import type { Forges } from './snapshots/read-projects.ts';

/** Lists the branches that the tenant loads whose history holds a commit, or the commit of an annotated tag. */
export async function branchesContaining(
  forges: Forges,
  project: ProjectSettings,
  id: string,
): Promise<string[]> {
  const forge = await forges.branches(project);
  const repository = await forges.repository(project, [id, ...forge.tips.values()]);
  const commit = await repository.peel(id);
  if (commit === undefined) return [];

  const containing: string[] = [];
  for (const branch of selectBranches(project, forge)) {
    if (await repository.isAncestor(commit, forge.tips.get(branch) ?? '')) containing.push(branch);
  }
  return containing;
}
