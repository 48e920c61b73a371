/** Where the roles of a playbook lie. */
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

import { UserError } from '../../../model/faults/errors.ts';
import type { Playbook, Role } from '../../../model/job.ts';
import type { Places } from '../steps/find-steps.ts';
import type { Checkout } from '../workspace/checkouts.ts';
import { branchOf } from '../workspace/project-state.ts';
import { isSame } from '../workspace/wanted-projects.ts';

export interface FoundRole {
  readonly name: string;
  readonly checkout: Checkout;
  /** Whether the repository is one role. Otherwise it has several, in `roles/`. */
  readonly isBare: boolean;
}

export async function findRoles(places: Places, playbook: Playbook): Promise<FoundRole[]> {
  const found: FoundRole[] = [];

  for (const role of (playbook.roles ?? []).flatMap((index) => places.job.roles?.[index] ?? [])) {
    const { name, project } = role;
    const trusted = playbook.trusted || role.trusted;
    const checkout = await places.checkouts.provide({
      project,
      trusted,
      branches: branchesOf(places, playbook, role),
    });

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

function branchesOf({ job, context }: Places, playbook: Playbook, { project }: Role): (string | undefined)[] {
  if (isSame(project, playbook.project)) return [playbook.branch];

  const required = job.requiredProjects.find((one) => isSame(one, project));
  const overrides = [required?.overrideCheckout, job.overrideCheckout];
  return [...overrides, branchOf(context.subject), playbook.branch, project.defaultBranch];
}

/** Each role project gets a folder of its own in `folder`, with a link that gives a bare role its name. */
export function linkRoles(roles: readonly FoundRole[], folder: string): string[] {
  return roles.map(({ name, checkout, isBare }, index) => {
    if (!isBare) return join(checkout.folder, 'roles');

    const place = join(folder, `role_${index}`);
    mkdirSync(place);
    symlinkSync(checkout.folder, join(place, name));
    return place;
  });
}
