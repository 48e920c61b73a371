import type { Level } from '../../model/facts.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { tenantAt } from '../addresses.ts';
import { countOf } from '../collections.ts';
import { remember } from './cache.ts';
import { endRest, hasRoomForDeliveries, pollOrRest, takeDelivery } from './deliveries.ts';
import { accept, forwardReady } from './events.ts';
import { isContested, lookUpFailed, takeLookedUp, takeQuestion } from './look-ups.ts';
import type { ConnectionMessage } from './messages.ts';
import { advancePosition, keepPolling, pollAfresh, pollAgain, pollLater } from './polling.ts';
import { listChanges } from './relatives.ts';
import { connectionState, type Connection, type ConnectionState } from './state.ts';

/** Owns the position in a forge's history, and the cache of its changes. */
export const connection: Behavior<ConnectionState, ConnectionMessage> = {
  kind: 'connection',
  state: connectionState,

  receive(state, message, context) {
    const [name = ''] = namesOf(context.self);
    receive({ ...state, name, context }, message);
  },

  backlog: { holds: ({ type }) => type === 'delivered', hasRoom: hasRoomForDeliveries },

  levels: ({ deliveries, pending }, { waiting }): Level[] => [
    { type: 'connection-level', events: deliveries.size + pending.size + countOf(waiting, 'delivered') },
  ],
};

function receive(connection: Connection, message: ConnectionMessage): void {
  const { context } = connection;

  switch (message.type) {
    case 'open':
      connection.tenants.set(message.tenants);
      return keepPolling(connection);

    case 'polled':
      if (message.notices.some((notice) => isContested(connection, notice))) return pollAfresh(connection);

      for (const notice of message.notices) accept(connection, notice);
      advancePosition(connection, message.patch);
      forwardReady(connection);
      return pollOrRest(connection, message);

    case 'delivered':
      return takeDelivery(connection, message.delivery);

    case 'rested':
      return endRest(connection);

    case 'position-unknown':
    case 'poll-again':
      return pollAgain(connection);

    case 'change-read':
      remember(connection, message.change, message.stamp);
      connection.queries.delete(String(message.stamp));
      forwardReady(connection);
      return keepPolling(connection);

    case 'find-relatives':
      return takeQuestion(connection, message);

    case 'looked-up':
      return takeLookedUp(connection, message);

    case 'list-changes': {
      const changes = listChanges(connection, message);
      return context.send(tenantAt(message.tenant), {
        type: 'changes-listed',
        ticket: message.ticket,
        changes,
      });
    }

    case 'work-failed':
      if (message.request.type === 'poll') return pollLater(connection, message.reason);
      if (message.request.type === 'look-up')
        return lookUpFailed(connection, message.request.stamp, message.reason);
      return dropEvent(connection, message.request.stamp, message.reason);

    case 'actor-failed':
      return recover(connection, message.message as ConnectionMessage, message.reason);
  }
}

/** Drivers wait out a forge that is down, so a query fails only for a change that can never be read. */
function dropEvent(connection: Connection, stamp: number, reason: string): void {
  connection.context.log('error', `An event was dropped, because its change cannot be read: ${reason}`);
  connection.queries.set(String(stamp), 'failed');
  forwardReady(connection);
  keepPolling(connection);
}

/** Leaves nobody waiting for a message that could not be handled. */
function recover(connection: Connection, lost: ConnectionMessage, reason: string): void {
  if (lost.type === 'polled') pollLater(connection, reason);
  if (lost.type === 'change-read') dropEvent(connection, lost.stamp, reason);
  if (lost.type === 'find-relatives')
    connection.context.send(tenantAt(lost.tenant), { type: 'relatives-found', changes: 'unreadable' });
  if (lost.type === 'looked-up') lookUpFailed(connection, lost.stamp, reason);
}
