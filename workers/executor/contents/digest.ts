import type { ProjectState } from '../workspace/project-state.ts';
import { planSubmodules, type SubmoduleSources } from './plan.ts';

/**
 * Lists what a project's tree does not say of its submodules. The tree names each pin and each Git LFS object, which
 * leaves the submodules that a dependency has moved. A gate's refusal of a pin is thrown here too, so that no earlier
 * pass can stand in for it.
 */
export async function submoduleInputs(from: SubmoduleSources, state: ProjectState): Promise<unknown[]> {
  const inputs: unknown[] = [];

  for (const { folder, repository, commit, submodule, origin, isLanding } of await planSubmodules(
    from,
    state,
  )) {
    if (repository && commit !== submodule.pin) inputs.push([folder, (await repository.commit(commit)).tree]);
    // Only a build can tell whether a public repository holds the pin.
    if (origin === 'public' && isLanding) inputs.push([folder, 'landing']);
  }
  return inputs;
}
