/** Checks which limits this machine can enforce. Nothing is made or changed. */
import { RESOURCE_KEYS, RESOURCES, type Resource } from '../../model/builds/resources.ts';
import { messageOf } from '../../model/faults/errors.ts';
import { maySwap, SWAP_WARNING } from '../../workers/executor/resources/controllers.ts';
import { usableGroupFor } from '../../workers/executor/resources/delegation.ts';
import { LINUX, type Kernel } from '../../workers/executor/resources/kernel.ts';
import type { DoctorFinding } from './finding.ts';

/** Builds run even where a limit cannot be enforced, so that is a warning. */
export function examineLimits(kernel: Kernel = LINUX): DoctorFinding[] {
  return RESOURCES.map((resource) => ({
    subject: `limit on ${RESOURCE_KEYS[resource]}`,
    ...examineLimit(kernel, resource),
  }));
}

function examineLimit(kernel: Kernel, resource: Resource): Omit<DoctorFinding, 'subject'> {
  try {
    const group = usableGroupFor(kernel, resource);
    if (resource === 'memoryBytes' && maySwap(kernel, group)) return { level: 'warning', text: SWAP_WARNING };
    return { level: 'ok', text: `It can be enforced, with cgroups version ${group.version}.` };
  } catch (error) {
    // A service has another cgroup than the shell in which this command is typed.
    const text = `A node that is started as this command was cannot enforce it. ${messageOf(error)}`;
    return { level: 'warning', text };
  }
}
