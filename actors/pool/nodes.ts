/** A node's life. It is on record before its provider hears of it, so no crash can lose one. */
import type { Machine } from '../../model/node.ts';
import type { ProviderAnswer, ProviderRequest } from '../../model/work/provider.ts';
import type { WorkFailed } from '../../runtime/actor.ts';
import { PROVIDER } from '../addresses.ts';
import type { BuildMessage } from '../build/messages.ts';
import { observeRequest } from './facts.ts';
import { dropSpentHold } from './holds.ts';
import type { Offer } from './offers.ts';
import { nodesOf, type NodeRequest, type Pool, type PoolNode, type SlotRequest } from './state.ts';

const SWEEP_INTERVAL_MS = 10 * 60_000;
const DELETE_RETRY_MS = 30_000;

export function createNodes(pool: Pool, request: NodeRequest, offer: Offer, slots: number[]): PoolNode[] {
  const { context } = pool;
  const { build, tenant, event, project } = request;
  const { alternative, nodeset, provider } = offer;

  const nodes = nodeset.nodes.map(({ label }, index): PoolNode => {
    const order = { id: context.newId(), provider: provider.name, slot: slots[index] ?? 0, label, tenant };
    context.request(PROVIDER, { type: 'create-node', ...order }, event);
    return { ...order, build, project, state: 'creating', sinceMs: context.nowMs };
  });

  for (const node of nodes) pool.nodes.set(node.id, node);
  pool.nodeIds.set(
    build,
    nodes.map(({ id }) => id),
  );
  pool.requests.set(build, { ...request, reserved: { alternative, nodeset, zone: provider.zone } });
  if (nodes.length === 0) passOn(pool, request);
  return nodes;
}

/** The request has what it needs of nodes, and goes on to wait for an executor. */
export function passOn(pool: Pool, request: NodeRequest, got?: Pick<SlotRequest, 'nodes' | 'zone'>): void {
  const { failures, reserved, nodesets, ...claim } = request;
  observeRequest(pool, request, 'fulfilled');
  pool.requests.delete(claim.build);
  pool.waiting.set(claim.build, { ...claim, ...got });
  pool.context.send<BuildMessage>(claim.build, { type: 'nodes-ready', zone: got?.zone }, claim.event);
}

export function hearOfProvider(pool: Pool, message: ProviderAnswer | WorkFailed<ProviderRequest>): void {
  if (message.type === 'node-created') return takeMachine(pool, message.machine);
  if (message.type === 'node-deleted') return pool.nodes.delete(message.id);
  if (message.type === 'nodes-listed') return deleteStrays(pool, message.provider, message.ids);

  const { request, reason } = message;
  const node = request.type === 'list-nodes' ? undefined : pool.nodes.get(request.id);
  if (!node) return;
  if (request.type === 'create-node') return takeFailure(pool, node, reason);

  pool.nodes.set(node.id, { ...node, trouble: reason });
  pool.context.setTimer(node.id, DELETE_RETRY_MS, { type: 'delete-due', id: node.id });
}

function takeMachine(pool: Pool, machine: Machine): void {
  const node = pool.nodes.get(machine.id);
  const request = pool.requests.get(node?.build ?? '');
  if (!node || !request?.reserved) return deleteNode(pool, node);
  pool.nodes.set(node.id, { ...node, machine, state: 'in-use', sinceMs: pool.context.nowMs });

  const { nodeset, zone } = request.reserved;
  const machines = nodesOf(pool, request.build).map((each) => each.machine);
  const nodes = nodeset.nodes.flatMap((wish, index) =>
    machines[index] ? { ...machines[index], ...wish } : [],
  );
  if (nodes.length === machines.length) passOn(pool, request, { nodes: { ...nodeset, nodes }, zone });
}

/** The request gives back its other nodes too, and starts again. A half-made node may exist, and is deleted. */
function takeFailure(pool: Pool, node: PoolNode, reason: string): void {
  const request = pool.requests.get(node.build ?? '');

  if (request?.reserved) {
    const { provider, slot } = node;
    const failures = [
      ...request.failures,
      { alternative: request.reserved.alternative, provider, slot, reason },
    ];
    pool.requests.set(request.build, { ...request, failures, reserved: undefined });
    releaseNodes(pool, request.build);
  }
  deleteNode(pool, node);
}

/** One that is still being created is deleted when its provider has answered. */
export function releaseNodes(pool: Pool, build: string): void {
  for (const node of nodesOf(pool, build)) {
    if (node.state === 'creating') pool.nodes.set(node.id, { ...node, build: undefined });
    else if (node.state === 'in-use') deleteNode(pool, node);
  }
  pool.nodeIds.delete(build);
}

export function deleteNode(pool: Pool, node: PoolNode | undefined): void {
  if (!node) return;
  const { nodes, context } = pool;
  const { id, provider, hold } = node;

  context.cancelTimer(id);
  if (pool.providers.get().some(({ name }) => name === provider)) {
    nodes.set(id, { ...node, state: 'deleting', sinceMs: context.nowMs, build: undefined, hold: undefined });
    context.request(PROVIDER, { type: 'delete-node', id, provider });
  } else {
    nodes.delete(id);
    context.log('warn', `The node ${id} cannot be deleted, because the site file no longer has ${provider}.`);
  }
  if (hold !== undefined) dropSpentHold(pool, hold);
}

/** Looks for nodes that exist and are not on record, as when a request to create one was delivered late. */
export function sweep({ providers, context }: Pool): void {
  for (const { name } of providers.get()) context.request(PROVIDER, { type: 'list-nodes', provider: name });
  if (providers.get().length > 0) context.setTimer('sweep', SWEEP_INTERVAL_MS, { type: 'sweep' });
}

/** A stray takes no slot. If its deletion fails, the next sweep finds it again. */
function deleteStrays({ nodes, context }: Pool, provider: string, ids: readonly string[]): void {
  for (const id of ids) if (!nodes.has(id)) context.request(PROVIDER, { type: 'delete-node', id, provider });
}
