/** Checks that the node may make groups below its own, and prepares its own group for that. */
import { join } from 'node:path';

import type { Resource } from '../../../model/builds/resources.ts';
import { codeOf, UserError } from '../../../model/faults/errors.ts';
import { CONTROLLERS, NODE_LEAF, nodeGroupFor, type Cgroup } from './hierarchies.ts';
import { statusOf, wordsOf, type Kernel } from './kernel.ts';

/** A process can start another while it is being moved, so the move is repeated, up to this many times. */
const MAX_MOVE_ROUNDS = 20;

const DELEGATE =
  'Give Sluice a cgroup of its own: put Delegate=yes in its systemd unit, ' +
  'or start it with "systemd-run --user --scope -p Delegate=yes".';

const DELEGATE_ON_VERSION_1 =
  'Give its user a cgroup with "cgcreate -a USER -t USER -g memory,cpu,pids:sluice", ' +
  'and start Sluice there with cgexec.';

/**
 * Returns the group below which this resource can be limited. It changes nothing.
 * @throws UserError with the cause and the remedy, if there is no such group.
 */
export function usableGroupFor(kernel: Kernel, resource: Resource): Cgroup {
  const controller = CONTROLLERS[resource];
  const group = nodeGroupFor(kernel, resource);
  if (!group) {
    throw new UserError(
      `No cgroup with the ${controller} controller is mounted. Use Linux, with /sys/fs/cgroup.`,
    );
  }

  const { folder, version } = group;
  const changed = version === 1 ? ['.'] : ['.', 'cgroup.procs', 'cgroup.subtree_control'];
  if (!changed.every((name) => kernel.isWritable(join(folder, name)))) {
    const remedy = version === 1 ? DELEGATE_ON_VERSION_1 : DELEGATE;
    throw new UserError(`This user cannot change the cgroup ${folder}. ${remedy}`);
  }
  if (version === 1) return group;

  if (!wordsOf(kernel.read(join(folder, 'cgroup.controllers'))).includes(controller)) {
    throw new UserError(
      `The cgroup ${folder} has no ${controller} controller. ` +
        `Add it to Delegate= in Sluice's systemd unit, or in user@.service if a user's systemd starts Sluice.`,
    );
  }
  processesToMove(kernel, folder);
  return group;
}

/** On version 2, a group can hand a controller to the groups below it only while it holds no process itself. */
export function enableController(kernel: Kernel, { folder, version }: Cgroup, resource: Resource): void {
  const controller = CONTROLLERS[resource];
  const control = join(folder, 'cgroup.subtree_control');
  if (version === 1 || wordsOf(kernel.read(control)).includes(controller)) return;

  for (let round = 0; round < MAX_MOVE_ROUNDS; round++) {
    const pids = processesToMove(kernel, folder);
    if (pids.length === 0) return kernel.write(control, `+${controller}`);
    moveToLeaf(kernel, folder, pids);
  }
  throw new UserError(`The cgroup ${folder} could not be emptied. The next build tries again.`);
}

function moveToLeaf(kernel: Kernel, folder: string, pids: readonly number[]): void {
  if (!kernel.groupsIn(folder).includes(NODE_LEAF)) kernel.makeGroup(join(folder, NODE_LEAF));

  for (const pid of pids) {
    try {
      kernel.write(join(folder, NODE_LEAF, 'cgroup.procs'), pid);
    } catch (error) {
      if (codeOf(error) !== 'ESRCH') throw error;
    }
  }
}

/** @throws UserError if the group holds a process that is not this node's, since only its owner may move that. */
function processesToMove(kernel: Kernel, folder: string): number[] {
  // Only the machine's root group has no type. It may hold processes and hand on controllers at once.
  if (kernel.read(join(folder, 'cgroup.type')) === undefined) return [];

  const members = () => wordsOf(kernel.read(join(folder, 'cgroup.procs'))).map(Number);
  const pids = members();
  const unknown = pids.filter((pid) => !isOwn(kernel, pid, new Set()));

  // A process that has just ended looks like a stranger, but is no longer listed.
  const stranger = unknown.length > 0 ? members().find((pid) => unknown.includes(pid)) : undefined;
  if (stranger === undefined) return pids.filter((pid) => !unknown.includes(pid));
  throw new UserError(
    `The cgroup ${folder} also holds other programs, such as process ${stranger}. ${DELEGATE}`,
  );
}

/** A process is the node's if its parent is. One whose parent has ended is known by the leader of its session. */
function isOwn(kernel: Kernel, pid: number, seen: Set<number>): boolean {
  if (pid === kernel.ownPid) return true;
  if (seen.has(pid)) return false;
  seen.add(pid);

  const status = statusOf(kernel, pid);
  return status !== undefined && (isOwn(kernel, status.parent, seen) || isOwn(kernel, status.session, seen));
}
