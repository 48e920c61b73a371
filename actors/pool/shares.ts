/** Counts the memory and the processors that builds take of their executors. */
import { effectiveLimits, type Share } from '../../model/builds/resources.ts';
import type { Claim, Grant, PoolExecutor } from './state.ts';

/** What the builds of one executor have reserved. */
export interface Load extends Share {
  /** True if a build that has a share is running, so that room will come free by itself. */
  readonly willDrain: boolean;
}

export const NO_LOAD: Load = { memoryBytes: 0, cpus: 0, willDrain: false };

/**
 * Returns what a build would reserve on this executor, if anything. A ceiling alone reserves nothing: it is what the
 * worst build may use, and not what each one does.
 */
export function shareOn({ offer }: PoolExecutor, { needs }: Claim): Share | undefined {
  if (!offer) return undefined;

  const memory = needs?.memoryBytes ?? offer.defaults.memoryBytes;
  const processors = needs?.cpus ?? offer.defaults.cpus;
  if (memory === undefined && processors === undefined) return undefined;

  const { memoryBytes = 0, cpus = 0 } = effectiveLimits(
    { memoryBytes: memory ?? 0, cpus: processors ?? 0 },
    offer,
  );
  return { memoryBytes, cpus };
}

/** Sums the shares of the grants, by the executor's node. */
export function loadsOf(grants: readonly Grant[]): Map<string, Load> {
  const loads = new Map<string, Load>();
  for (const { node, share, lent } of grants) {
    if (share) loads.set(node, withShare(loads.get(node) ?? NO_LOAD, share, lent));
  }
  return loads;
}

/** A paused build's processes stay alive. They keep their memory, but are taken to be idle. */
export function withShare(load: Load, share: Share, isPaused = false): Load {
  return {
    memoryBytes: load.memoryBytes + share.memoryBytes,
    // Fractions such as 0.1 do not add up exactly.
    cpus: Number((load.cpus + (isPaused ? 0 : share.cpus)).toFixed(6)),
    willDrain: load.willDrain || !isPaused,
  };
}

/** Returns how full the executor would be with this share, in the resource that is scarcer. Up to 1, the share fits. */
export function fullness({ offer }: PoolExecutor, load: Load, share: Share | undefined): number {
  if (!offer || !share) return 0;

  const { memoryBytes, cpus } = withShare(load, share);
  return Math.max(share.memoryBytes && memoryBytes / offer.memoryBytes, share.cpus && cpus / offer.cpus);
}
