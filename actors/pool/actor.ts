import type { Behavior } from '../../runtime/actor.ts';
import { logOperator } from '../audit.ts';
import { askToStepBack, serveRequests } from './allocation.ts';
import { forgetDeparture } from './departures.ts';
import { endGrant, grantFreeSlots, loseExecutor, onHeartbeat, onRollCall } from './executors.ts';
import { addHold, deleteHold, holdNodes } from './holds.ts';
import type { ClaimSlot, PoolMessage } from './messages.ts';
import { observeRelease, observeRequest, poolGauges } from './metrics.ts';
import { deleteNode, onProviderAnswer, releaseNodes, sweep } from './nodes.ts';
import { poolState, type Pool, type PoolState } from './state.ts';
import { describePool } from './view.ts';

/** The pool actor owns the nodes and the executors' slots, and decides the order in which builds get them. */
export const pool: Behavior<PoolState, PoolMessage> = {
  kind: 'pool',
  state: poolState,
  view: describePool,
  gauges: poolGauges,

  receive(state, message, context) {
    const pool = { ...state, context };
    logOperator(context, message);
    receive(pool, message);
    if (message.type !== 'executor-alive') serveRequests(pool);
    grantFreeSlots(pool);
  },
};

function receive(pool: Pool, message: PoolMessage): void {
  switch (message.type) {
    case 'configure-pool':
      pool.relativePriority.set(message.relativePriority);
      pool.providers.set(message.providers ?? []);
      return sweep(pool);

    case 'executor-alive':
      return onHeartbeat(pool, message);
    case 'executor-gone':
      return loseExecutor(pool, message.executor);
    case 'forget-executor':
      return forgetDeparture(pool, message.node);
    case 'pause-executor':
      if (message.paused) return pool.pausedExecutors.set(message.node, true);
      return pool.pausedExecutors.delete(message.node);

    case 'claim-slot':
      return onClaim(pool, message);

    case 'lend-slot': {
      const grant = endGrant(pool, message.build);
      if (grant) pool.granted.set(message.build, { ...grant, lent: true });
      return;
    }

    case 'release-slot':
      observeRelease(pool, message.build);
      endGrant(pool, message.build);
      pool.requests.delete(message.build);
      pool.waiting.delete(message.build);
      if (message.failure) holdNodes(pool, message.build, message.failure);
      return releaseNodes(pool, message.build);

    case 'add-hold':
      return addHold(pool, message.hold);
    case 'delete-hold':
      return deleteHold(pool, message.id);

    case 'roll-call':
      onRollCall(pool);
      return askToStepBack(pool);
    case 'sweep':
      return sweep(pool);
    case 'delete-due':
      return deleteNode(pool, pool.nodes.get(message.id));

    case 'actor-failed':
      return;
    default:
      return onProviderAnswer(pool, message);
  }
}

function onClaim(pool: Pool, { type, ...fields }: ClaimSlot): void {
  const claim = { ...fields, ticket: pool.nextTicket() };
  if (!claim.nodesets) return pool.waiting.set(claim.build, claim);

  const request = { ...claim, claimedAtMs: pool.context.nowMs, failures: [] };
  pool.requests.set(claim.build, request);
  observeRequest(pool, request, 'requested');
}
