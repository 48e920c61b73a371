/** Finds the roles of a playbook, and lays them out for Ansible. */
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

import { UserError } from '../../../model/faults/errors.ts';
import type { JobRole, Playbook } from '../../../model/job.ts';
import { provideCheckout, type Checkout, type JobSources } from '../workspace/checkouts.ts';
import { preferredBranches } from '../workspace/project-state.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';

export interface FoundRole {
  readonly name: string;
  readonly checkout: Checkout;
  /** True if the repository is itself one role. Otherwise it has several, in `roles/`. */
  readonly isBare: boolean;
}

export async function findRoles(sources: JobSources, playbook: Playbook): Promise<FoundRole[]> {
  const found: FoundRole[] = [];

  for (const role of (playbook.roles ?? []).flatMap((index) => sources.job.roles?.[index] ?? [])) {
    const { name, project } = role;
    const trusted = playbook.trusted || role.trusted;
    const branches = branchesOf(sources, playbook, role);
    const checkout = await provideCheckout(sources, { project, trusted, branches });

    const isBare = existsSync(join(checkout.folder, 'tasks'));
    if (isBare && !/^(?!\.\.?$)[^/]+$/.test(name)) {
      throw new UserError(`The role "${name}" has a name that is no folder's. Give it another "name".`);
    }

    if (isBare || existsSync(join(checkout.folder, 'roles'))) found.push({ name, checkout, isBare });
    else if (!role.implicit) {
      throw new UserError(
        `${project.project} has neither tasks/ nor roles/. Take it out of the job's "roles".`,
      );
    }
  }
  return found;
}

function branchesOf({ job, context }: JobSources, playbook: Playbook, { project }: JobRole): string[] {
  if (isSameProject(project, playbook.project)) return [playbook.branch];
  return [...preferredBranches(job, context.subject, project), playbook.branch, project.defaultBranch];
}

/** Returns a roles path for each project. A bare role gets a folder in `folder`, with a link that gives it its name. */
export function linkRoles(roles: readonly FoundRole[], folder: string): string[] {
  return roles.map(({ name, checkout, isBare }, index) => {
    if (!isBare) return join(checkout.folder, 'roles');

    const parent = join(folder, `role_${index}`);
    mkdirSync(parent);
    symlinkSync(checkout.folder, join(parent, name));
    return parent;
  });
}
