/** Reports the pool's events and gauges to monitoring. */
import { observe, type Gauges, type Occurrence } from '../../model/facts.ts';
import type { NodeStatus } from '../../model/node.ts';
import { cellOf } from '../../runtime/address.ts';
import { servesZone } from './candidates.ts';
import { acceptingExecutors } from './executors.ts';
import { nodesOf, type NodeRequest, type Pool, type PoolNode, type PoolState } from './state.ts';

const NODE_STATES: readonly NodeStatus['state'][] = ['creating', 'in-use', 'held', 'deleting'];

type RequestState = Extract<Occurrence, { type: 'node-request' }>['state'];

/** A request is counted under its first nodeset, until nodes have been reserved for another. */
export function observeRequest({ context }: Pool, request: NodeRequest, state: RequestState): void {
  const { build, event, nodesets, reserved, claimedAtMs = context.nowMs } = request;
  const nodeLabel = (reserved?.nodeset ?? nodesets?.[0])?.nodes.map(({ label }) => label) ?? [];
  const waitMs = state === 'requested' ? undefined : context.nowMs - claimedAtMs;
  const size = nodeLabel.length;
  observe(context, { type: 'node-request', cell: cellOf(build), state, nodeLabel, size, waitMs }, event);
}

/** Call this before the build's request and nodes are released. */
export function observeRelease(pool: Pool, build: string): void {
  const { context } = pool;
  const cell = cellOf(build);
  const request = pool.requests.get(build);
  if (request) observeRequest(pool, request, 'canceled');

  for (const node of nodesOf(pool, build).filter(({ state }) => state === 'in-use')) {
    for (const [resource, amount] of resourcesOf(pool, node)) {
      const amountSeconds = (amount * (context.nowMs - node.sinceMs)) / 1000;
      observe(context, { type: 'resource-used', cell, ...node.project, resource, amountSeconds });
    }
  }
}

export function poolGauges(pool: PoolState): Gauges[] {
  const nodes = pool.nodes.values();

  return [
    ...zoneGauges(pool),
    { type: 'request-level', requests: 0 },
    ...pool.requests.values().map(({ tenant }): Gauges => ({ type: 'request-level', tenant, requests: 1 })),

    ...pool.providers.get().flatMap(({ name }) => NODE_STATES.map((state) => providerGauge(name, state, 0))),
    ...nodes.map(({ provider, state }) => providerGauge(provider, state, 1)),

    ...nodes.flatMap((node) =>
      resourcesOf(pool, node).map(([resource, amount]): Gauges => {
        const isInUse = node.state === 'in-use';
        return { type: 'resource-level', tenant: node.tenant, ...node.project, resource, amount, isInUse };
      }),
    ),
  ];
}

function providerGauge(provider: string, state: string, nodes: number): Gauges {
  return { type: 'provider-level', provider, state, nodes };
}

function zoneGauges(pool: PoolState): Gauges[] {
  const executors = pool.executors.values();
  const open = acceptingExecutors(pool);
  const granted = pool.granted.values();
  const waiting = pool.waiting.values();
  const zoned = [...executors, ...pool.providers.get(), ...granted, ...waiting];

  return [...new Set([undefined, ...zoned.map(({ zone }) => zone)])].map((zone) => {
    const online = executors.filter((executor) => servesZone(executor, { zone }));
    return {
      type: 'zone-level',
      zone,
      online: online.length,
      accepting: open.filter((executor) => servesZone(executor, { zone })).length,
      slots: online.reduce((sum, { slots }) => sum + slots, 0),
      running: granted.filter((grant) => grant.zone === zone).length,
      queued: waiting.filter((request) => request.zone === zone).length,
    };
  });
}

function resourcesOf({ providers }: PoolState, { provider }: PoolNode): [string, number][] {
  const spec = providers.get().find(({ name }) => name === provider);
  return Object.entries({ instances: 1, ...spec?.resources });
}
