/** Finds the executors that could run a build, however busy they are now. */
import type { Share } from '../../model/builds/resources.ts';
import { fullness, NO_LOAD, shareOn } from './shares.ts';
import type { PoolExecutor, PoolState, SlotRequest } from './state.ts';

export interface Candidate {
  readonly executor: PoolExecutor;
  readonly share?: Share;
  /** True if the build asks for more than the executor has, and so must have it to itself. */
  readonly isAlone?: boolean;
}

/** True if the executor may run a build whose nodes are in this zone. */
export function servesZone(
  executor: Pick<PoolExecutor, 'zone' | 'allowsUnzoned'>,
  { zone }: Pick<SlotRequest, 'zone'>,
): boolean {
  return executor.zone === zone || (zone === undefined && executor.allowsUnzoned === true);
}

export function candidatesFor(pool: PoolState, request: SlotRequest): Candidate[] {
  const able = ableExecutors(pool, request).map((executor) => ({
    executor,
    share: shareOn(executor, request),
  }));
  const largeEnough = able.filter(({ executor, share }) => fullness(executor, NO_LOAD, share) <= 1);
  if (largeEnough.length > 0) return largeEnough;

  // Too little memory ends a build, and too few processors only slow it. So memory decides first.
  return largestIn('cpus', largestIn('memoryBytes', able)).map((candidate) => ({
    ...candidate,
    isAlone: true,
  }));
}

function ableExecutors({ executors, departed }: PoolState, request: SlotRequest): PoolExecutor[] {
  const inZone = executors.values().filter((executor) => servesZone(executor, request));
  if (!request.needs) return inZone;

  // An executor with no offer is of an earlier release, and would run the job without its newer keys.
  const current = inZone.filter(({ offer }) => offer);
  if (!request.needs.containers) return current;

  // If no executor is known to run containers, any takes the build and reports why it cannot.
  const withContainers = current.filter(({ offer }) => offer?.containers);
  const isKnown = withContainers.length > 0 || departed.values().some((gone) => servesZone(gone, request));
  return isKnown ? withContainers : current;
}

/** Keeps the candidates that have the largest part of what the build asks for. */
function largestIn(resource: keyof Share, candidates: readonly Candidate[]): Candidate[] {
  const partOf = ({ executor: { offer }, share }: Candidate) =>
    offer && share ? Math.min(1, offer[resource] / share[resource]) : 1;

  const largest = Math.max(...candidates.map(partOf));
  return candidates.filter((candidate) => partOf(candidate) === largest);
}
