/** Tracks the executors, and which build runs on which. */
import { invariant } from '../../model/faults/invariant.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import type { BuildMessage } from '../build/messages.ts';
import type { Candidate } from './candidates.ts';
import { forgetDeparture, rememberDeparture } from './departures.ts';
import { HEARTBEAT_INTERVAL_MS, type ExecutorAlive } from './messages.ts';
import { Placement } from './placement.ts';
import { inServingOrder } from './priority.ts';
import type { Grant, Pool, PoolExecutor, PoolState, SlotRequest } from './state.ts';

/** Missed roll calls are counted, and not time, so that the pool's own downtime is not held against an executor. */
const MISSED_CALLS_TO_BE_LOST = 4;

/** Records a heartbeat. A new incarnation means that the node has restarted, and has lost its builds. */
export function onHeartbeat(pool: Pool, { type, ...alive }: ExecutorAlive): void {
  const { node, incarnation } = alive.executor;
  const predecessor = pool.executors.get(node)?.executor;
  if (predecessor && predecessor.incarnation !== incarnation) loseExecutor(pool, predecessor);

  const known = pool.executors.get(node);
  if (!known) forgetDeparture(pool, node);
  if (pool.executors.size === 0) scheduleRollCall(pool);

  const { used = 0, isTaken } = known ?? {};
  pool.executors.set(node, { ...alive, used, missedCalls: 0, ...(isTaken && { isTaken }) });
}

export function loseExecutor(pool: Pool, executor: ExecutorId): void {
  const known = pool.executors.get(executor.node);
  if (known?.executor.incarnation !== executor.incarnation) return;
  pool.executors.delete(executor.node);
  rememberDeparture(pool, known);

  for (const { build, node, event } of pool.granted.values()) {
    if (node !== executor.node) continue;
    pool.granted.delete(build);
    pool.context.send<BuildMessage>(build, { type: 'executor-lost', executor }, event);
  }
}

export function onRollCall(pool: Pool): void {
  for (const [node, known] of pool.executors.entries()) {
    if (known.missedCalls < MISSED_CALLS_TO_BE_LOST) {
      pool.executors.set(node, { ...known, missedCalls: known.missedCalls + 1 });
    } else {
      pool.context.log('warn', `The executor of node ${node} is silent. Its builds are started again.`);
      loseExecutor(pool, known.executor);
    }
  }
  if (pool.executors.size > 0) scheduleRollCall(pool);
}

function scheduleRollCall({ context }: Pool): void {
  context.setTimer('roll-call', HEARTBEAT_INTERVAL_MS, { type: 'roll-call' });
}

/** Ends a build's grant, if it has one, and returns it. */
export function endGrant({ granted, executors }: Pool, build: string): Grant | undefined {
  const grant = granted.get(build);
  const executor = grant && executors.get(grant.node);
  if (executor && !grant.lent) {
    // An executor that is taken has only this one build running, so it is no longer taken.
    const { isTaken, ...rest } = executor;
    executors.set(grant.node, { ...rest, used: executor.used - 1 });
  }

  granted.delete(build);
  return grant;
}

export function grantFreeSlots(pool: Pool): void {
  if (pool.waiting.size === 0) return;
  let open = acceptingExecutors(pool);
  if (open.length === 0) return;

  const placement = new Placement(pool);
  for (const request of inServingOrder(pool, pool.waiting.values())) {
    const chosen = placement.place(request, open);
    if (!chosen) continue;

    grant(pool, request, chosen);
    open = acceptingExecutors(pool);
    if (open.length === 0) return;
  }
}

function grant(pool: Pool, { nodes, ...claim }: SlotRequest, place: Candidate): void {
  const { executor: chosen, share, isAlone } = place;
  const { executor } = chosen;
  invariant(chosen.used < chosen.slots, 'A build is granted only a slot that is free.');
  pool.executors.set(executor.node, { ...chosen, used: chosen.used + 1, ...(isAlone && { isTaken: true }) });
  pool.waiting.delete(claim.build);
  pool.granted.set(claim.build, { ...claim, node: executor.node, lent: false, ...(share && { share }) });
  pool.context.send<BuildMessage>(claim.build, { type: 'slot-granted', executor, nodes }, claim.event);
}

/** Returns the executors that accept builds, the one with the most free slots first. */
export function acceptingExecutors({ executors, pausedExecutors }: PoolState): PoolExecutor[] {
  const room = ({ slots, used }: PoolExecutor): number => slots - used;
  return executors
    .values()
    .filter(
      (one) =>
        room(one) > 0 && !one.isTaken && one.refusal === undefined && !pausedExecutors.has(one.executor.node),
    )
    .sort((a, b) => room(b) - room(a));
}
