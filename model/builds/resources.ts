/** How a site bounds the resources of its builds, and what an executor has for them. */
import { formatSize } from '../values/size.ts';
import type { ResourceLimits } from './setup.ts';

export const RESOURCES = ['memoryBytes', 'cpus', 'processes'] as const;

export type Resource = (typeof RESOURCES)[number];

/** The key of each resource in a job's `limits`. The site's settings put `default_` or `max_` before it. */
export const RESOURCE_KEYS = { memoryBytes: 'memory', cpus: 'cpus', processes: 'processes' } as const;

export interface LimitPolicy {
  readonly defaults: ResourceLimits;
  readonly ceilings: ResourceLimits;
}

/** An amount of the resources by which builds are placed. */
export interface Share {
  readonly memoryBytes: number;
  readonly cpus: number;
}

/** What an executor has for all its builds together. */
export interface ExecutorOffer extends Share, LimitPolicy {
  readonly containers: boolean;
}

/** Returns the limits under which a build runs. A ceiling also bounds a job that asks for nothing. */
export function effectiveLimits(asked: ResourceLimits = {}, policy?: LimitPolicy): ResourceLimits {
  const limits = RESOURCES.flatMap((resource) => {
    const wanted = asked[resource] ?? policy?.defaults[resource] ?? Infinity;
    const limit = Math.min(wanted, policy?.ceilings[resource] ?? Infinity);
    return limit === Infinity ? [] : [[resource, limit] as const];
  });
  return Object.fromEntries(limits);
}

/** Words an amount, such as `2G of memory` or `1 processor`. */
export function describeAmount(resource: Resource, amount: number): string {
  if (resource === 'memoryBytes') return `${formatSize(amount)} of memory`;
  if (resource === 'processes') return `${amount} processes`;
  return amount === 1 ? '1 processor' : `${amount} processors`;
}

/** Words each amount that is set. */
export function describeAmounts(amounts: ResourceLimits): string[] {
  return RESOURCES.flatMap((resource) => {
    const amount = amounts[resource];
    return amount === undefined ? [] : describeAmount(resource, amount);
  });
}
