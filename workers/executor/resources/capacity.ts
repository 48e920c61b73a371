/** Measures what this node has for its builds: the machine's memory and processors, or its cgroup's if that is less. */
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';

import type { ResourceSettings } from '../../../config/site/resources.ts';
import type { ExecutorOffer } from '../../../model/builds/resources.ts';
import { foldersUpFrom, NODE_LEAF, nodeGroupFor, type Cgroup } from './hierarchies.ts';
import { LINUX, wordsOf, type Kernel } from './kernel.ts';

export function offerOf(
  settings: ResourceSettings | undefined,
  kernel: Kernel = LINUX,
): Omit<ExecutorOffer, 'containers'> {
  const { defaults = {}, ceilings = {}, totals = {} } = settings ?? {};
  const memoryBytes = Math.min(totalmem(), memoryBoundOf(kernel, nodeGroupFor(kernel, 'memoryBytes')));
  const cpus = Math.min(availableParallelism(), cpuBoundOf(kernel, nodeGroupFor(kernel, 'cpus')));

  return { memoryBytes, cpus, ...totals, defaults, ceilings };
}

/** Returns how many processors the group may use, which is infinite if nothing bounds it. */
export function cpuBoundOf(kernel: Kernel, group: Cgroup | undefined): number {
  const files = group?.version === 1 ? ['cpu.cfs_quota_us', 'cpu.cfs_period_us'] : ['cpu.max'];

  return tightest(group, (folder) => {
    const [quota, period] = files.flatMap((file) => wordsOf(kernel.read(join(folder, file))));
    return Number(quota) / Number(period);
  });
}

/**
 * Node.js measures only the group that it is in. So once the node has moved into its leaf, the limit of the group that
 * it was started in must be read here. This returns undefined if the node has not moved, or if there is no limit.
 */
export function memoryAboveLeaf(
  kernel: Kernel = LINUX,
): { freeBytes: number; totalBytes: number } | undefined {
  const hasMoved = kernel.read('/proc/self/cgroup')?.includes(`/${NODE_LEAF}\n`);
  const group = hasMoved ? nodeGroupFor(kernel, 'memoryBytes') : undefined;
  if (!group) return undefined;

  const totalBytes = Number(kernel.read(join(group.folder, 'memory.max')));
  const freeBytes = totalBytes - Number(kernel.read(join(group.folder, 'memory.current')));
  return Number.isFinite(freeBytes) ? { freeBytes, totalBytes } : undefined;
}

function memoryBoundOf(kernel: Kernel, group: Cgroup | undefined): number {
  const file = group?.version === 1 ? 'memory.limit_in_bytes' : 'memory.max';
  return tightest(group, (folder) => Number(kernel.read(join(folder, file))));
}

/** A group with no bound has `max` or -1 in its file, or has no such file. None of those is a positive number. */
function tightest(group: Cgroup | undefined, boundIn: (folder: string) => number): number {
  const bounds = group ? foldersUpFrom(group).map(boundIn) : [];
  return Math.min(...bounds.filter((bound) => bound > 0));
}
