import type { ExecutorStatus, NodeAccess, PoolStatus } from '../../model/node.ts';
import type { Storage } from '../../runtime/table.ts';
import { loadsOf, NO_LOAD, type Load } from './shares.ts';
import { poolState, type PoolExecutor, type PoolState } from './state.ts';

export function describePool(pool: PoolState): PoolStatus {
  const loads = loadsOf(pool.granted.values());

  return {
    executors: pool.executors.values().map((executor) => describeExecutor(pool, executor, loads)),
    providers: pool.providers.get(),
    nodes: pool.nodes.values().map(({ slot, build, machine, project, ...node }) => {
      return { ...node, address: machine && addressOf(machine.access) };
    }),
    waiting: { nodes: pool.requests.size, executors: pool.waiting.size },
    holds: pool.holds.values(),
  };
}

function describeExecutor(
  pool: PoolState,
  known: PoolExecutor,
  loads: ReadonlyMap<string, Load>,
): ExecutorStatus {
  const { executor, zone, slots, used, offer } = known;
  const { node } = executor;
  const { memoryBytes, cpus } = loads.get(node) ?? NO_LOAD;
  const refusal = pool.pausedExecutors.has(node) ? 'paused' : known.refusal;

  return { node, zone, slots, used, refusal, ...(offer && { offer, reserved: { memoryBytes, cpus } }) };
}

/** Returns the names of the nodes whose executors are paused. */
export function pausedExecutorsIn(storage: Storage): string[] {
  return poolState(storage)
    .pausedExecutors.entries()
    .map(([node]) => node);
}

function addressOf(access: NodeAccess): string | undefined {
  if (access.type === 'local') return undefined;
  const host = access.host.includes(':') ? `[${access.host}]` : access.host;
  return `${access.username === undefined ? '' : `${access.username}@`}${host}:${access.port}`;
}
