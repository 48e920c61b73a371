/**
 * Decides when an executor is too short of disk, memory or processors to take more builds, though it has free slots.
 */
import { statfsSync } from 'node:fs';
import { availableParallelism, freemem, loadavg, totalmem } from 'node:os';

import type { OverloadLimits } from '../../config/site/site.ts';
import type { ExecutorGauges } from '../../model/facts.ts';
import { memoryAboveLeaf } from './resources/capacity.ts';

const DEFAULT_PERCENT = 5;

/** Unless the site sets a percentage, this much free space is always enough. */
const PLENTY_BYTES = 2 ** 30;

interface Resource {
  readonly freeBytes: number;
  readonly totalBytes: number;
}

export interface MachineResources {
  readonly loadPerProcessor: number;
  readonly memory: Resource;
  readonly disk: Resource;
}

export function readResources(folder: string): MachineResources {
  const { bavail, blocks, bsize } = statfsSync(folder);
  // In a container, the limit of its control group counts.
  const group = memoryAboveLeaf();
  const totalBytes = Math.min(totalmem(), group?.totalBytes ?? (process.constrainedMemory() || Infinity));

  return {
    loadPerProcessor: (loadavg()[0] ?? 0) / availableParallelism(),
    memory: { freeBytes: Math.min(freemem(), group?.freeBytes ?? process.availableMemory()), totalBytes },
    disk: { freeBytes: bavail * bsize, totalBytes: blocks * bsize },
  };
}

export function readUsage(
  folder: string,
): Pick<ExecutorGauges, 'load' | 'usedMemory' | 'usedGroupMemory' | 'usedDisk'> {
  const { memory, disk } = readResources(folder);
  const usedOf = ({ freeBytes, totalBytes }: Resource) => 1 - freeBytes / totalBytes;

  return {
    load: loadavg()[0] ?? 0,
    usedMemory: usedOf({ freeBytes: freemem(), totalBytes: totalmem() }),
    usedGroupMemory: memory.totalBytes < totalmem() ? usedOf(memory) : undefined,
    usedDisk: usedOf(disk),
  };
}

export function refusalFor(resources: MachineResources, governors: OverloadLimits): string | undefined {
  const { loadPerProcessor, memory, disk } = resources;
  if (isShort(disk, governors.minDiskPercent)) return 'short of disk space (min_avail_hdd)';
  if (isShort(memory, governors.minMemoryPercent)) return 'short of memory (min_avail_mem)';
  if (loadPerProcessor > (governors.loadMultiplier ?? Infinity)) return 'overloaded (load_multiplier)';
  return undefined;
}

function isShort({ freeBytes, totalBytes }: Resource, percent: number | undefined): boolean {
  if (percent === undefined && freeBytes >= PLENTY_BYTES) return false;
  return 100 * freeBytes < (percent ?? DEFAULT_PERCENT) * totalBytes;
}
