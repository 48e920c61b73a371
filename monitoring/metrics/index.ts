import type { Metric } from '../metric.ts';
import { BUILDS } from './builds.ts';
import { CAPACITY } from './capacity.ts';
import { EVENTS } from './events.ts';
import { PIPELINES } from './pipelines.ts';
import { POLICIES } from './policies.ts';
import { RUNTIME } from './runtime.ts';

/** The metrics, grouped by their heading on the reference page. */
export const GROUPS: Readonly<Record<string, readonly Metric[]>> = {
  Events: EVENTS,
  Pipelines: PIPELINES,
  Builds: BUILDS,
  Policies: POLICIES,
  Capacity: CAPACITY,
  'The runtime': RUNTIME,
};

export const METRICS: readonly Metric[] = Object.values(GROUPS).flat();
