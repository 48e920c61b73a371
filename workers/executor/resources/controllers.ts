/** Sets a limit in a group's files, whose names differ between the versions of cgroups. */
import { join } from 'node:path';

import type { Resource } from '../../../model/builds/resources.ts';
import { cpuBoundOf } from './capacity.ts';
import type { Cgroup } from './hierarchies.ts';
import type { Kernel } from './kernel.ts';

/** A limit on processors is a quota of time in each period. Container engines use a period of this length too. */
export const CPU_PERIOD_US = 100_000;

export const SWAP_WARNING =
  'Swap is not counted against the limit on memory. Turn swap off, or start Linux with swapaccount=1.';

const SETTERS: Record<Resource, (kernel: Kernel, group: Cgroup, limit: number) => void> = {
  memoryBytes: limitMemory,
  cpus: limitCpus,
  processes: (kernel, { folder }, limit) => kernel.write(join(folder, 'pids.max'), limit),
};

export function setLimit(kernel: Kernel, group: Cgroup, resource: Resource, limit: number): void {
  SETTERS[resource](kernel, group, limit);
}

/** Returns the file in which the kernel counts how often the group has met its limit. */
export function eventFileOf({ folder, version }: Cgroup, resource: Resource): string {
  const memoryBytes = version === 1 ? 'memory.oom_control' : 'memory.events';
  return join(folder, { memoryBytes, cpus: 'cpu.stat', processes: 'pids.events' }[resource]);
}

/** True if the machine has swap that a group on version 2 cannot be kept from, as far as its files show. */
export function maySwap(kernel: Kernel, { folder, version }: Cgroup): boolean {
  const has = (file: string) => kernel.read(join(folder, file)) !== undefined;
  const isUncounted = version === 2 && has('memory.max') && !has('memory.swap.max');
  return isUncounted && /^\//m.test(kernel.read('/proc/swaps') ?? '');
}

function limitMemory(kernel: Kernel, { folder, version }: Cgroup, bytes: number): void {
  const set = (file: string, value: number) => kernel.write(join(folder, file), value);
  const has = (file: string) => kernel.read(join(folder, file)) !== undefined;

  if (version === 2) {
    set('memory.max', bytes);
    if (has('memory.swap.max')) set('memory.swap.max', 0);
    return;
  }

  set('memory.limit_in_bytes', bytes);
  // Where the kernel does not count swap, a swappiness of 0 keeps the group from swapping at its limit.
  if (has('memory.memsw.limit_in_bytes')) set('memory.memsw.limit_in_bytes', bytes);
  else set('memory.swappiness', 0);
  // A group inherits this switch, with which a build would hang at its limit.
  if (/^oom_kill_disable 1/m.test(kernel.read(join(folder, 'memory.oom_control')) ?? ''))
    set('memory.oom_control', 0);
}

function limitCpus(kernel: Kernel, group: Cgroup, cpus: number): void {
  const { folder, version } = group;
  const quota = Math.round(cpus * CPU_PERIOD_US);
  if (version === 2) return kernel.write(join(folder, 'cpu.max'), `${quota} ${CPU_PERIOD_US}`);

  // Version 1 refuses a quota that is above that of a group further up.
  const allowed = Math.floor(cpuBoundOf(kernel, group) * CPU_PERIOD_US);
  kernel.write(join(folder, 'cpu.cfs_period_us'), CPU_PERIOD_US);
  kernel.write(join(folder, 'cpu.cfs_quota_us'), Math.min(quota, allowed));
}
