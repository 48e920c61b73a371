import type { ExecutorId } from '../../model/work.ts';
import type { Behavior, Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import type { BuildMessage } from '../build/messages.ts';
import { counter } from '../collections.ts';
import { HEARTBEAT_INTERVAL_MS, type PoolMessage } from './messages.ts';
import { inServingOrder, type Claim } from './order.ts';

/** Roll calls are counted instead of time, so that the pool's own downtime is not held against an executor. */
const MISSED_CALLS_TO_BE_LOST = 4;

interface Executor {
  readonly id: ExecutorId;
  readonly slots: number;
  readonly used: number;
  readonly missedCalls: number;
}

interface Grant extends Claim {
  readonly node: string;
  readonly lent: boolean;
}

interface PoolState {
  readonly relativePriority: Slot<boolean>;
  /** By node. */
  readonly executors: Table<Executor>;
  /** Both by build. */
  readonly waiting: Table<Claim>;
  readonly granted: Table<Grant>;
  readonly nextTicket: () => number;
}

interface Pool extends PoolState {
  readonly context: Context<PoolMessage>;
}

/** Owns the executors' slots, and the order in which builds get them. */
export const pool: Behavior<PoolState, PoolMessage> = {
  kind: 'pool',

  state: (storage: Storage) => ({
    relativePriority: storage.slot('relativePriority', false),
    executors: storage.table('executors'),
    waiting: storage.table('waiting'),
    granted: storage.table('granted'),
    nextTicket: counter(storage, 'ticket'),
  }),

  receive(state, message, context) {
    const pool = { ...state, context };
    receive(pool, message);
    grantFreeSlots(pool);
  },
};

function receive(pool: Pool, message: PoolMessage): void {
  switch (message.type) {
    case 'configure-pool':
      return pool.relativePriority.set(message.relativePriority);

    case 'executor-alive':
      return welcome(pool, message.executor, message.slots);

    case 'executor-gone': {
      const known = pool.executors.get(message.executor.node);
      if (known?.id.incarnation === message.executor.incarnation) lose(pool, known.id);
      return;
    }

    case 'claim-slot': {
      const { type, ...claim } = message;
      return pool.waiting.set(claim.build, { ...claim, ticket: pool.nextTicket() });
    }

    case 'lend-slot': {
      const grant = vacate(pool, message.build);
      if (grant) pool.granted.set(message.build, { ...grant, lent: true });
      return;
    }

    case 'release-slot':
      vacate(pool, message.build);
      return pool.waiting.delete(message.build);

    case 'roll-call':
      return callRoll(pool);

    case 'actor-failed':
      return;
  }
}

function welcome(pool: Pool, id: ExecutorId, slots: number): void {
  const predecessor = pool.executors.get(id.node)?.id;
  if (predecessor && predecessor.incarnation !== id.incarnation) lose(pool, predecessor);

  if (pool.executors.size === 0) scheduleRollCall(pool);
  pool.executors.set(id.node, { id, slots, used: pool.executors.get(id.node)?.used ?? 0, missedCalls: 0 });
}

function lose(pool: Pool, executor: ExecutorId): void {
  pool.executors.delete(executor.node);

  for (const { build, node, event } of pool.granted.values()) {
    if (node !== executor.node) continue;
    pool.granted.delete(build);
    pool.context.send<BuildMessage>(build, { type: 'executor-lost', executor }, event);
  }
}

function callRoll(pool: Pool): void {
  for (const [node, executor] of pool.executors.entries()) {
    if (executor.missedCalls < MISSED_CALLS_TO_BE_LOST) {
      pool.executors.set(node, { ...executor, missedCalls: executor.missedCalls + 1 });
    } else {
      pool.context.log('warn', `The executor of node ${node} is silent. Its builds are started again.`);
      lose(pool, executor.id);
    }
  }
  if (pool.executors.size > 0) scheduleRollCall(pool);
}

function scheduleRollCall({ context }: Pool): void {
  context.setTimer('roll-call', HEARTBEAT_INTERVAL_MS, { type: 'roll-call' });
}

/** Ends a build's grant, if it has one, and returns it. */
function vacate({ granted, executors }: Pool, build: string): Grant | undefined {
  const grant = granted.get(build);
  const executor = grant && executors.get(grant.node);
  if (executor && !grant.lent) executors.set(grant.node, { ...executor, used: executor.used - 1 });

  granted.delete(build);
  return grant;
}

function grantFreeSlots(pool: Pool): void {
  if (!roomiestExecutor(pool)) return;

  const claims = pool.waiting.values();
  const competitors = pool.relativePriority.get() ? [...claims, ...pool.granted.values()] : undefined;

  for (const claim of inServingOrder(claims, competitors)) {
    const executor = roomiestExecutor(pool);
    if (!executor) return;

    pool.executors.set(executor.id.node, { ...executor, used: executor.used + 1 });
    pool.waiting.delete(claim.build);
    pool.granted.set(claim.build, { ...claim, node: executor.id.node, lent: false });
    pool.context.send<BuildMessage>(
      claim.build,
      { type: 'slot-granted', executor: executor.id },
      claim.event,
    );
  }
}

function roomiestExecutor({ executors }: Pool): Executor | undefined {
  const room = ({ slots, used }: Executor): number => slots - used;
  const [roomiest] = executors.values().sort((a, b) => room(b) - room(a));
  return roomiest && room(roomiest) > 0 ? roomiest : undefined;
}
