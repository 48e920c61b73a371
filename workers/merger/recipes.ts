/**
 * Nodes share no disk, so a speculative commit of a remote forge exists only where it was made. But the same plan
 * always gives the same commit. The merger stores the plan as a recipe, and a node that lacks the commit follows it.
 */
import type { Source } from '../../drivers/source.ts';
import type { Repository } from '../../git/repository.ts';
import { speculate, type MergePlan } from '../../git/speculate.ts';
import { UserError } from '../../model/faults/errors.ts';

/** Stores merge plans by the id of the commit that they give. Both calls wait until the store answers. */
export interface Recipes {
  read(commit: string): Promise<MergePlan | undefined>;
  write(commit: string, plan: MergePlan): Promise<void>;
}

/** Wraps a source so that its repositories also hold the speculative commits that they are asked for. */
export function withRecipes(source: Source, recipes: Recipes): Source {
  async function repository(project: string, commits: readonly string[] = []): Promise<Repository> {
    const mirror = await source.repository(project);
    const { plans, real } = await plansFor(mirror, commits, recipes);
    await source.repository(project, real);

    for (const [id, plan] of plans) {
      if ((await speculate(mirror, plan)) === id) continue;
      throw new UserError(
        `This node merges ${plan.label} differently from another. Give all nodes the same version of git.`,
      );
    }
    return mirror;
  }

  return {
    ...source,
    repository,
    async land(request) {
      const { change, merge, later, batch = [] } = request;
      const steps = source.landsTestedCommit ? [request, ...later, ...batch] : [];
      const tested = steps.flatMap((step) =>
        step.change.project === change.project ? step.merge.commit : [],
      );

      await repository(change.project, [merge.base, ...tested]);
      return source.land(request);
    },
  };
}

/** Returns the plans in the order in which they must be followed. `real` lists the commits to fetch from the forge. */
async function plansFor(mirror: Repository, commits: readonly string[], recipes: Recipes) {
  const plans = new Map<string, MergePlan>();
  const real: string[] = [];

  for (const wanted of commits) {
    const chain: [string, MergePlan][] = [];
    let id: string | undefined = wanted;
    while (id !== undefined && !plans.has(id) && !(await mirror.peel(id))) {
      const plan: MergePlan | undefined = await recipes.read(id);
      if (plan) chain.push([id, plan]);
      real.push(plan?.commit ?? id);
      id = plan?.base;
    }
    for (const [id, plan] of chain.reverse()) plans.set(id, plan);
  }
  return { plans, real };
}
