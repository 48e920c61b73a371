import { externalJob, REVIEWED_GATE } from '../../simulator/config.ts';

/** A site whose gate may push branches. By default its one job waits for the status `tests`. */
export function site(jobs = { ci: externalJob() }, more = {}) {
  return { pipelines: { gate: REVIEWED_GATE }, jobs, ...more };
}

export const twoStatuses = { ci: { statuses: ['tests', 'lint'] } };
