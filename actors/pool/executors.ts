/** Tracks the executors, and which build runs on which. */
import { invariant } from '../../model/faults/invariant.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import type { BuildMessage } from '../build/messages.ts';
import { HEARTBEAT_INTERVAL_MS, type ExecutorAlive } from './messages.ts';
import { inServingOrder } from './priority.ts';
import type { Grant, Pool, PoolExecutor, PoolState, SlotRequest } from './state.ts';

/** Missed roll calls are counted, and not time, so that the pool's own downtime is not held against an executor. */
const MISSED_CALLS_TO_BE_LOST = 4;

/** Records a heartbeat. A new incarnation means that the node has restarted, and has lost its builds. */
export function onHeartbeat(pool: Pool, { type, ...alive }: ExecutorAlive): void {
  const { node, incarnation } = alive.executor;
  const predecessor = pool.executors.get(node)?.executor;
  if (predecessor && predecessor.incarnation !== incarnation) loseExecutor(pool, predecessor);

  if (pool.executors.size === 0) scheduleRollCall(pool);
  pool.executors.set(node, { ...alive, used: pool.executors.get(node)?.used ?? 0, missedCalls: 0 });
}

export function loseExecutor(pool: Pool, executor: ExecutorId): void {
  if (pool.executors.get(executor.node)?.executor.incarnation !== executor.incarnation) return;
  pool.executors.delete(executor.node);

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
  if (executor && !grant.lent) executors.set(grant.node, { ...executor, used: executor.used - 1 });

  granted.delete(build);
  return grant;
}

export function grantFreeSlots(pool: Pool): void {
  if (pool.waiting.size === 0) return;
  let open = acceptingExecutors(pool);
  if (open.length === 0) return;

  for (const request of inServingOrder(pool, pool.waiting.values())) {
    const chosen = open.find((executor) => servesZone(executor, request));
    if (!chosen) continue;

    grant(pool, request, chosen);
    open = acceptingExecutors(pool);
    if (open.length === 0) return;
  }
}

function grant(pool: Pool, { nodes, ...claim }: SlotRequest, chosen: PoolExecutor): void {
  const { executor } = chosen;
  invariant(chosen.used < chosen.slots, 'A build is granted only a slot that is free.');
  pool.executors.set(executor.node, { ...chosen, used: chosen.used + 1 });
  pool.waiting.delete(claim.build);
  pool.granted.set(claim.build, { ...claim, node: executor.node, lent: false });
  pool.context.send<BuildMessage>(claim.build, { type: 'slot-granted', executor, nodes }, claim.event);
}

/** Returns the executors that accept builds, the one with the most free slots first. */
export function acceptingExecutors({ executors, pausedExecutors }: PoolState): PoolExecutor[] {
  const room = ({ slots, used }: PoolExecutor): number => slots - used;
  return executors
    .values()
    .filter((one) => room(one) > 0 && one.refusal === undefined && !pausedExecutors.has(one.executor.node))
    .sort((a, b) => room(b) - room(a));
}

/** True if the executor may run a build whose nodes are in this zone. */
export function servesZone(executor: PoolExecutor, { zone }: Pick<SlotRequest, 'zone'>): boolean {
  return executor.zone === zone || (zone === undefined && executor.allowsUnzoned === true);
}
