import type { Change } from '../../model/change.ts';
import type { Gauges } from '../../model/facts.ts';
import { failureIn, type Failure } from '../../model/faults/failure.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { tenantAt } from '../addresses.ts';
import { countOf } from '../collections.ts';
import { cacheChange } from './cache.ts';
import { beginCatchingUp, trackCatchUp } from './catching-up.ts';
import { endRest, pollOrRest } from './deliveries.ts';
import { acceptNotice, forwardReady, forwardStatuses } from './events.ts';
import { onFindRelatives, onLookedUp, onLookUpFailed, racesWithLookUp } from './look-ups.ts';
import type { ConnectionMessage, ForgeRequest, ListChanges } from './messages.ts';
import { advancePosition, discardPoll, keepPolling, pollAgain, pollLater } from './polling.ts';
import { listChanges } from './relatives.ts';
import { connectionState, type ConnectionActor, type ConnectionState } from './state.ts';

/** Past this many, as while the forge is down, further webhooks wait in the store. */
const MAX_DELIVERIES = 1000;

export interface ConnectionView {
  readonly deliveryCount: number;
}

/** The connection actor owns the position in a forge's history, and the cache of the forge's changes. */
export const connection: Behavior<ConnectionState, ConnectionMessage> = {
  kind: 'connection',
  state: connectionState,
  view: ({ deliveryCount }): ConnectionView => ({ deliveryCount: deliveryCount.get() }),

  receive(state, message, context) {
    const [name = ''] = namesOf(context.self);
    receive({ ...state, name, context }, message);
  },

  backlog: {
    holds: ({ type }) => type === 'delivered',
    hasRoom: ({ deliveries }) => deliveries.size < MAX_DELIVERIES,
  },

  // A removed connection keeps its position, so that nothing is missed or announced twice if it is put back.
  retirement: { isRetired: ({ retired }) => retired.get(), keeps: () => true },

  gauges: ({ deliveries, pending }, { waiting }): Gauges[] => [
    { type: 'connection-level', events: deliveries.size + pending.size + countOf(waiting, 'delivered') },
  ],
};

function receive(connection: ConnectionActor, message: ConnectionMessage): void {
  switch (message.type) {
    case 'open':
      connection.tenants.set(message.tenants);
      connection.retired.set(false);
      return keepPolling(connection);

    case 'close':
      return connection.retired.set(true);

    case 'tell-of-statuses':
      return connection.tellsOfStatuses.set(true);

    case 'restored':
      beginCatchingUp(connection);
      return endRest(connection);

    case 'polled':
      if (message.notices.some((notice) => racesWithLookUp(connection, notice)))
        return discardPoll(connection);

      for (const notice of message.notices) acceptNotice(connection, notice);
      forwardStatuses(connection, message);
      trackCatchUp(connection, message);
      advancePosition(connection, message.patch);
      forwardReady(connection);
      return pollOrRest(connection, message);

    case 'delivered':
      connection.deliveries.push(message.delivery);
      connection.deliveryCount.set(connection.deliveryCount.get() + 1);
      return endRest(connection);

    case 'rested':
      return endRest(connection);

    case 'position-unknown':
    case 'poll-again':
      return pollAgain(connection);

    case 'change-read':
      cacheChange(connection, message.change, message.stamp);
      connection.queries.delete(String(message.stamp));
      forwardReady(connection);
      return keepPolling(connection);

    case 'find-relatives':
      return onFindRelatives(connection, message);

    case 'looked-up':
      return onLookedUp(connection, message);

    case 'list-changes':
      return sendListing(connection, message, listChanges(connection, message));

    case 'work-failed':
      return onWorkFailed(connection, message.request, failureIn(message));

    case 'actor-failed':
      return recover(connection, message.message as ConnectionMessage, message.reason);
  }
}

function sendListing({ context }: ConnectionActor, { tenant, ticket }: ListChanges, changes: Change[]): void {
  context.send(tenantAt(tenant), { type: 'changes-listed', ticket, changes });
}

function onWorkFailed(connection: ConnectionActor, request: ForgeRequest, failure: Failure): void {
  const { reason } = failure;
  if (request.type === 'poll') return pollLater(connection, reason);
  if (request.type === 'look-up') return onLookUpFailed(connection, request.stamp, failure);
  dropEvent(connection, request.stamp, reason);
}

/** The retry policy has already repeated the query, so the change cannot be read at all. */
function dropEvent(connection: ConnectionActor, stamp: number, reason: string): void {
  connection.context.log('error', `An event was dropped, because its change cannot be read: ${reason}`);
  connection.queries.set(String(stamp), 'failed');
  forwardReady(connection);
  keepPolling(connection);
}

/** Answers whoever waits for a message whose handler has thrown, so that nobody waits for ever. */
function recover(connection: ConnectionActor, lost: ConnectionMessage, reason: string): void {
  if (lost.type === 'work-failed') return onWorkFailed(connection, lost.request, { kind: 'lasting', reason });
  if (['polled', 'position-unknown', 'poll-again'].includes(lost.type)) pollLater(connection, reason);
  if (lost.type === 'list-changes') sendListing(connection, lost, []);
  if (lost.type === 'change-read') dropEvent(connection, lost.stamp, reason);
  if (lost.type === 'find-relatives')
    connection.context.send(tenantAt(lost.tenant), { type: 'relatives-found', changes: 'unreadable' });
  if (lost.type === 'looked-up') onLookUpFailed(connection, lost.stamp, { kind: 'lasting', reason });
}
