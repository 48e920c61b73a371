import type { PositionPatch } from '../../model/work/source.ts';
import { sourceQueue } from '../addresses.ts';
import type { ConnectionActor } from './state.ts';

/** While this many notices wait for their changes to be read, the forge is not polled. */
const MAX_PENDING_NOTICES = 1000;

const DELIVERIES_PER_POLL = 100;

/** A poll that the retry policy has given up begins anew after this long, since nothing else would read the forge. */
const POLL_RETRY_DELAY_MS = 2000;

/** Starts a poll, unless one is under way. With `patch` it sends only that update, and not the whole position. */
export function keepPolling(connection: ConnectionActor, patch?: PositionPatch): void {
  if (connection.pollStamp.get() !== 0 || connection.pending.size >= MAX_PENDING_NOTICES) return;

  connection.pollStamp.set(connection.nextStamp());
  connection.resting.set(undefined);

  const deliveries = connection.deliveries.values(DELIVERIES_PER_POLL);
  connection.context.request(sourceQueue(connection.name), {
    type: 'poll',
    revision: connection.revision.get(),
    patch: patch ?? connection.position.entries(),
    whole: patch === undefined,
    ...(deliveries.length > 0 && { deliveries }),
    ...(connection.catchUp.get() && { isUrgent: true }),
  });
}

export function pollAgain(connection: ConnectionActor): void {
  connection.pollStamp.set(0);
  keepPolling(connection);
}

/** Discards a poll's answer and polls again. The revision advances, or the worker would repeat the same answer. */
export function discardPoll(connection: ConnectionActor): void {
  advancePosition(connection, []);
  keepPolling(connection);
}

export function pollLater(connection: ConnectionActor, reason: string): void {
  connection.context.log('warn', `The forge could not be read, and will be tried again: ${reason}`);
  connection.context.setTimer('poll', POLL_RETRY_DELAY_MS, { type: 'poll-again' });
}

/** The position moves in the same turn that accepts the notices, so each notice is accepted exactly once. */
export function advancePosition(connection: ConnectionActor, patch: PositionPatch): void {
  const { position, revision, pollStamp } = connection;
  for (const [key, value] of patch) {
    if (value === null) position.delete(key);
    else position.set(key, value);
  }
  revision.set(revision.get() + 1);
  pollStamp.set(0);
}
