/** Reads the settings of `[executor]` that bound the memory, processors and processes of builds. */
import { z } from 'zod';

import { RESOURCE_KEYS, RESOURCES, type LimitPolicy, type Share } from '../../model/builds/resources.ts';
import type { ResourceLimits } from '../../model/builds/setup.ts';
import { parseSize } from '../../model/values/size.ts';
import type { Section } from './section.ts';

/** Less than this starts no shell, and is most likely a number without its unit. */
const MIN_MEMORY_BYTES = 8 * 2 ** 20;
const MIN_CPUS = 0.01;
const MAX_CPUS = 100_000;
const MIN_PROCESSES = 16;
const MAX_PROCESSES = 4_000_000;

export interface ResourceSettings extends LimitPolicy {
  /** What the executor has for all its builds, where the site does not leave that to the machine. */
  readonly totals: Partial<Share>;
}

export function readResourceSettings(section: Section): ResourceSettings {
  const defaults = readLimits(section, 'default');
  const ceilings = readLimits(section, 'max');

  const excess = RESOURCES.find((resource) => (defaults[resource] ?? 0) > (ceilings[resource] ?? Infinity));
  if (excess) {
    const key = RESOURCE_KEYS[excess];
    throw section.error(`default_${key}`, `"default_${key}" is more than "max_${key}". Change one of them.`);
  }
  return { defaults, ceilings, totals: readShare(section, 'total') };
}

function readLimits(section: Section, prefix: string): ResourceLimits {
  const processes = section.integer(`${prefix}_processes`, MIN_PROCESSES, MAX_PROCESSES);
  return { ...readShare(section, prefix), ...(processes && { processes }) };
}

function readShare(section: Section, prefix: string): Partial<Share> {
  const size = z
    .string()
    .transform(parseSize)
    .pipe(z.number().min(MIN_MEMORY_BYTES).max(Number.MAX_SAFE_INTEGER));
  const count = z
    .string()
    .regex(/^\d+(\.\d+)?$/)
    .transform(Number)
    .pipe(z.number().min(MIN_CPUS).max(MAX_CPUS));

  const memoryBytes = section.parsed(`${prefix}_memory`, size, 'a size of at least 8M, such as 512M or 2G');
  const cpus = section.parsed(`${prefix}_cpus`, count, `a number from ${MIN_CPUS} to ${MAX_CPUS}`);
  return { ...(memoryBytes && { memoryBytes }), ...(cpus && { cpus }) };
}
