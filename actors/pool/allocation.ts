/** Decides which requests get nodes. A request gets all its nodes at once or none, so two cannot block each other. */
import type { BuildMessage } from '../build/messages.ts';
import { findDeadlocked } from '../deadlock.ts';
import { observeRequest } from './metrics.ts';
import { createNodes, fulfill } from './nodes.ts';
import { freeSlots, offersFor, shortageOf, whyNoOffer, type ProviderOffer } from './offers.ts';
import { inServingOrder, isUrgent } from './priority.ts';
import type { NodeRequest, Pool, PoolNode } from './state.ts';

const DEADLOCK_REASON =
  'Its nodes are all held by paused jobs, which cannot end before this one has. Give the provider more nodes.';

/**
 * A request that must wait closes its providers to later requests, or a large one might never be served. Children of
 * paused builds ignore that, since the waiting request may need the nodes that their parent holds.
 */
export function serveRequests(pool: Pool): void {
  if (pool.requests.size === 0) return;
  const nodesAt = nodesByProvider(pool);
  const closed = new Set<string>();

  for (const request of inServingOrder(pool, unserved(pool))) {
    const offers = offersFor(pool.providers.get(), request);
    const queueKey = ({ provider }: ProviderOffer, shortage: string) =>
      JSON.stringify([provider.name, shortage === 'quota' ? request.tenant : null]);
    const isOpen = (offer: ProviderOffer) =>
      isUrgent(request) || !['quota', 'capacity'].some((shortage) => closed.has(queueKey(offer, shortage)));

    const taken = offers.filter(isOpen).find((offer) => {
      const shortage = shortageOf(offer, request.tenant, nodesAt(offer));
      if (shortage) closed.add(queueKey(offer, shortage));
      return !shortage;
    });

    if (taken) nodesAt(taken).push(...createNodes(pool, request, taken, freeSlots(taken, nodesAt(taken))));
    else if (offers.length === 0) giveUp(pool, request);
  }
  breakDeadlock(pool, nodesAt);
}

/** Ends a request that no provider can serve. If one of its alternatives has no nodes, it runs with that one. */
function giveUp(pool: Pool, request: NodeRequest): void {
  if (request.nodesets?.some(({ nodes }) => nodes.length === 0)) fulfill(pool, request);
  else reject(pool, request, { type: 'nodes-refused', reason: whyNoOffer(pool.providers.get(), request) });
}

/** Refuses the newest deadlocked request, which lets its parent end. That release triggers the next check. */
function breakDeadlock(pool: Pool, nodesAt: (offer: ProviderOffer) => PoolNode[]): void {
  const isBlocked = (request: NodeRequest, pinned: ReadonlySet<string>) =>
    offersFor(pool.providers.get(), request).every((offer) => {
      const kept = nodesAt(offer).filter(({ build = '' }) => pinned.has(build));
      return shortageOf(offer, request.tenant, kept);
    });

  const [victim] = findDeadlocked(unserved(pool), isBlocked).sort((a, b) => b.ticket - a.ticket);
  if (victim) reject(pool, victim, { type: 'nodes-refused', reason: DEADLOCK_REASON });
}

/**
 * A build may hold a semaphore while it waits for the nodes of a paused build, whose child waits for that semaphore. So
 * where no node will come free by itself, the waiting builds are told to give their semaphores back.
 */
export function askToStepBack(pool: Pool): void {
  const holders = unserved(pool).filter(({ holdsSemaphores }) => holdsSemaphores);
  if (holders.length === 0) return;

  const nodesAt = nodesByProvider(pool);
  const isPaused = ({ build = '' }: PoolNode) => pool.granted.get(build)?.lent === true;

  for (const request of holders) {
    const inTheWay = offersFor(pool.providers.get(), request).flatMap((offer) => {
      const isOverQuota = shortageOf(offer, request.tenant, nodesAt(offer)) === 'quota';
      return nodesAt(offer).filter(({ tenant }) => !isOverQuota || tenant === request.tenant);
    });
    const noneWillFree = inTheWay.every((node) => isPaused(node) || node.state === 'held');
    if (noneWillFree && inTheWay.some(isPaused)) reject(pool, request, { type: 'step-back' });
  }
}

function unserved({ requests }: Pool): NodeRequest[] {
  return requests.values().filter(({ reserved }) => !reserved);
}

function reject(pool: Pool, request: NodeRequest, message: BuildMessage): void {
  observeRequest(pool, request, message.type === 'nodes-refused' ? 'failed' : 'canceled');
  pool.requests.delete(request.build);
  pool.context.send(request.build, message, request.event);
}

function nodesByProvider({ nodes, providers }: Pool): (offer: ProviderOffer) => PoolNode[] {
  const lists = new Map(providers.get().map(({ name }): [string, PoolNode[]] => [name, []]));
  for (const node of nodes.values()) lists.get(node.provider)?.push(node);
  return ({ provider }) => lists.get(provider.name) ?? [];
}
