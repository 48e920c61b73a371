/** Words a build's limits for its log, and the limit that it has hit for its report. */
import {
  describeAmount,
  RESOURCE_KEYS,
  RESOURCES,
  type LimitPolicy,
  type Resource,
} from '../../../model/builds/resources.ts';
import type { ResourceLimits } from '../../../model/builds/setup.ts';
import { CPU_PERIOD_US } from './controllers.ts';

/** Nearly every busy build is held back now and then. Less than this explains no timeout. */
const MIN_THROTTLED_SECONDS = 1;

/** The text of a cgroup's files. One that could not be read is absent. */
export interface LimitEvents {
  /** `memory.events`, or `memory.oom_control` on version 1. */
  readonly memory?: string;
  /** `pids.events`. */
  readonly processes?: string;
  /** `cpu.stat`. */
  readonly cpus?: string;
}

export interface FailureCircumstances {
  /** A limit on processors only slows a build, so it is named only after a timeout. */
  readonly timedOut?: boolean;
  /** With this, the remedy for a limit that is at the site's ceiling names the site's setting. */
  readonly policy?: LimitPolicy;
}

/** Names each limit that the build has hit, with the remedy. It returns undefined if the files show none. */
export function explainLimits(
  limits: ResourceLimits,
  events: LimitEvents,
  { timedOut = false, policy }: FailureCircumstances = {},
): string | undefined {
  const seconds = Math.floor((countIn(events.cpus, 'nr_throttled') * CPU_PERIOD_US) / 1e6);
  const causes: Record<Resource, string | false> = {
    memoryBytes: countIn(events.memory, 'oom_kill') > 0 && 'ran out of memory, and a process was killed',
    cpus: timedOut && seconds >= MIN_THROTTLED_SECONDS && `was slowed down for about ${seconds} s`,
    processes: countIn(events.processes, 'max') > 0 && 'could not start a process or a thread',
  };

  const sentences = RESOURCES.flatMap((resource) => {
    const [cause, limit] = [causes[resource], limits[resource]];
    if (!cause || limit === undefined) return [];

    const remedy = remedyFor(resource, limit === policy?.ceilings[resource]);
    return `The build ${cause}: its limit is ${describeAmount(resource, limit)}. ${remedy}`;
  });
  return sentences.length > 0 ? sentences.join(' ') : undefined;
}

/** Says where a job gets less than it asks for. */
export function describeCuts(asked: ResourceLimits = {}, policy?: LimitPolicy): string[] {
  return RESOURCES.flatMap((resource) => {
    const [wanted = 0, ceiling = Infinity] = [asked[resource], policy?.ceilings[resource]];
    if (wanted <= ceiling) return [];

    const [more, less] = [describeAmount(resource, wanted), describeAmount(resource, ceiling)];
    return `The job asks for ${more}, and gets ${less}, which is the site's max_${RESOURCE_KEYS[resource]}.`;
  });
}

function remedyFor(resource: Resource, isAtCeiling: boolean): string {
  const key = RESOURCE_KEYS[resource];
  return isAtCeiling
    ? `Use less, or ask the site's operator to raise max_${key}.`
    : `Use less, or raise "${key}" in the job's "limits".`;
}

function countIn(text: string | undefined, name: string): number {
  return Number(new RegExp(`^${name} (\\d+)`, 'm').exec(text ?? '')?.[1] ?? 0);
}
