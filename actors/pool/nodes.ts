/** Creates and deletes nodes. Each is recorded before its provider is asked for it, so no crash can lose one. */
import { invariant } from '../../model/faults/invariant.ts';
import type { Machine } from '../../model/node.ts';
import type { ProviderAnswer, ProviderRequest } from '../../model/work/provider.ts';
import type { WorkFailed } from '../../runtime/actor.ts';
import { PROVIDER } from '../addresses.ts';
import type { BuildMessage } from '../build/messages.ts';
import { dropSpentHold } from './holds.ts';
import { observeRequest } from './metrics.ts';
import type { ProviderOffer } from './offers.ts';
import { nodesOf, type NodeRequest, type Pool, type PoolNode, type SlotRequest } from './state.ts';

const SWEEP_INTERVAL_MS = 10 * 60_000;
const DELETE_RETRY_MS = 30_000;

/** Reserves the offer's slots for a request, and asks the provider for its nodes. */
export function createNodes(
  pool: Pool,
  request: NodeRequest,
  offer: ProviderOffer,
  slots: number[],
): PoolNode[] {
  const { context } = pool;
  const { build, tenant, event, project } = request;
  const { alternative, nodeset, provider } = offer;

  const nodes = nodeset.nodes.map(({ label }, index): PoolNode => {
    const slot = slots[index];
    invariant(slot !== undefined, 'Each node of a nodeset has a free slot of its provider.');

    const order = { id: context.newId(), provider: provider.name, slot, label, tenant };
    context.request(PROVIDER, { type: 'create-node', ...order }, event);
    return { ...order, build, project, state: 'creating', sinceMs: context.nowMs };
  });

  const ids = nodes.map(({ id }) => id);
  for (const node of nodes) pool.nodes.set(node.id, node);
  pool.nodeIds.set(build, ids);
  pool.requests.set(build, { ...request, reserved: { alternative, nodeset, zone: provider.zone } });
  if (nodes.length === 0) fulfill(pool, request);
  return nodes;
}

type Granted = Pick<SlotRequest, 'nodes' | 'zone'>;

/** Moves a request that has all its nodes on to wait for an executor. */
export function fulfill(pool: Pool, request: NodeRequest, granted?: Granted): void {
  const { failures, reserved, nodesets, ...claim } = request;
  observeRequest(pool, request, 'fulfilled');
  pool.requests.delete(claim.build);
  pool.waiting.set(claim.build, { ...claim, ...granted });
  pool.context.send<BuildMessage>(claim.build, { type: 'nodes-ready', zone: granted?.zone }, claim.event);
}

export function onProviderAnswer(pool: Pool, message: ProviderAnswer | WorkFailed<ProviderRequest>): void {
  if (message.type === 'node-created') return onNodeCreated(pool, message.machine);
  if (message.type === 'node-deleted') return pool.nodes.delete(message.id);
  if (message.type === 'nodes-listed') return deleteLeaked(pool, message.provider, message.ids);

  const { request, reason } = message;
  const node = request.type === 'list-nodes' ? undefined : pool.nodes.get(request.id);
  if (!node) return;
  if (request.type === 'create-node') return onCreationFailed(pool, node, reason);

  pool.nodes.set(node.id, { ...node, trouble: reason });
  pool.context.setTimer(node.id, DELETE_RETRY_MS, { type: 'delete-due', id: node.id });
}

function onNodeCreated(pool: Pool, machine: Machine): void {
  const node = pool.nodes.get(machine.id);
  const request = pool.requests.get(node?.build ?? '');
  if (!node || !request?.reserved) return deleteNode(pool, node);
  pool.nodes.set(node.id, { ...node, machine, state: 'in-use', sinceMs: pool.context.nowMs });

  const { nodeset, zone } = request.reserved;
  const machines = nodesOf(pool, request.build).map((each) => each.machine);
  const nodes = nodeset.nodes.flatMap((wanted, index) =>
    machines[index] ? { ...machines[index], ...wanted } : [],
  );
  if (nodes.length === machines.length) fulfill(pool, request, { nodes: { ...nodeset, nodes }, zone });
}

/** When one node fails, its request releases the others and starts again. The half-made node is deleted too. */
function onCreationFailed(pool: Pool, node: PoolNode, reason: string): void {
  const request = pool.requests.get(node.build ?? '');

  if (request?.reserved) {
    const { provider, slot } = node;
    const { alternative } = request.reserved;
    const failures = [...request.failures, { alternative, provider, slot, reason }];
    pool.requests.set(request.build, { ...request, failures, reserved: undefined });
    releaseNodes(pool, request.build);
  }
  deleteNode(pool, node);
}

/** A node that is still being created is deleted later, when its provider has answered. */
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

/** Looks for leaked nodes, which exist without a record, as when a request to create one was delivered late. */
export function sweep({ providers, context }: Pool): void {
  for (const { name } of providers.get()) context.request(PROVIDER, { type: 'list-nodes', provider: name });
  if (providers.get().length > 0) context.setTimer('sweep', SWEEP_INTERVAL_MS, { type: 'sweep' });
}

/** A leaked node takes no slot. If its deletion fails, the next sweep finds it again. */
function deleteLeaked({ nodes, context }: Pool, provider: string, ids: readonly string[]): void {
  for (const id of ids) if (!nodes.has(id)) context.request(PROVIDER, { type: 'delete-node', id, provider });
}
