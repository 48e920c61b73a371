import type { NodeAccess, PoolStatus } from '../../model/node.ts';
import type { Storage } from '../../runtime/table.ts';
import { poolState, type PoolState } from './state.ts';

export function describePool(pool: PoolState): PoolStatus {
  return {
    executors: pool.executors.values().map(({ executor: { node }, zone, slots, used, refusal }) => {
      return { node, zone, slots, used, refusal: pool.pausedExecutors.has(node) ? 'paused' : refusal };
    }),
    providers: pool.providers.get(),
    nodes: pool.nodes.values().map(({ slot, build, machine, project, ...node }) => {
      return { ...node, address: machine && addressOf(machine.access) };
    }),
    waiting: { nodes: pool.requests.size, executors: pool.waiting.size },
    holds: pool.holds.values(),
  };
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
