/** Names the groups of builds after the process that made them, and removes them. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { RESOURCES } from '../../../model/builds/resources.ts';
import { codeOf } from '../../../model/faults/errors.ts';
import { nodeGroupFor } from './hierarchies.ts';
import { LINUX, statusOf, wordsOf, type Kernel } from './kernel.ts';

const GROUP_NAME = /^sluice-build-(\d+)-(\d+)-(\d+)-\d+$/;

/** A process that is stuck in the kernel may never end. Its group is then left for the node's next start. */
const MAX_WAIT_MS = 5000;
const RECHECK_MS = 5;

let groupCount = 0;

/** Several nodes may share a cgroup. The name says whose a group is, so that each can tell when the owner has died. */
export function newGroupName(kernel: Kernel): string {
  const startTicks = statusOf(kernel, kernel.ownPid)?.startTicks ?? 0;
  return `sluice-build-${kernel.pidNamespace()}-${kernel.ownPid}-${startTicks}-${++groupCount}`;
}

/** Removes the groups that nodes left when they crashed. */
export async function removeAbandonedGroups(kernel: Kernel = LINUX): Promise<void> {
  const parents = new Set(RESOURCES.flatMap((resource) => nodeGroupFor(kernel, resource)?.folder ?? []));
  const abandoned = [...parents]
    .filter((parent) => kernel.isWritable(parent))
    .flatMap((parent) => {
      const names = kernel.groupsIn(parent).filter((name) => isAbandoned(kernel, name));
      return names.map((name) => join(parent, name));
    });

  await Promise.all(abandoned.map((folder) => removeGroup(kernel, folder)));
}

/** The id of an owner in another namespace means nothing here, so that owner may be alive. */
function isAbandoned(kernel: Kernel, name: string): boolean {
  const [, namespace, pid, startTicks] = GROUP_NAME.exec(name) ?? [];
  return (
    namespace === kernel.pidNamespace() && statusOf(kernel, Number(pid))?.startTicks !== Number(startTicks)
  );
}

/** Kills whatever is left in a build's group, and removes the group with any that the build has made below it. */
export async function removeGroup(kernel: Kernel, folder: string): Promise<void> {
  const deadline = performance.now() + MAX_WAIT_MS;

  for (;;) {
    try {
      return removeOnce(kernel, folder);
    } catch (error) {
      if (codeOf(error) !== 'EBUSY' || performance.now() > deadline) throw error;
    }
    await sleep(RECHECK_MS);
  }
}

function removeOnce(kernel: Kernel, folder: string): void {
  // A process of another namespace is listed as 0, and a signal to 0 would go to this node.
  const pids = wordsOf(kernel.read(join(folder, 'cgroup.procs'))).map(Number);
  for (const pid of pids) if (pid > 0) kernel.kill(pid);

  for (const name of kernel.groupsIn(folder)) removeOnce(kernel, join(folder, name));
  try {
    kernel.removeGroup(folder);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}
