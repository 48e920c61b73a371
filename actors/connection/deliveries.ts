/**
 * Keeps webhooks until the source has turned them into notices. They travel with the polls, and are dropped in the turn
 * that accepts their notices, so each counts exactly once.
 */
import type { Polled } from '../../model/work/source.ts';
import { keepPolling } from './polling.ts';
import type { ConnectionActor } from './state.ts';

/** Drops the webhooks that a poll has consumed, and polls again unless the source has asked for a pause. */
export function pollOrRest(connection: ConnectionActor, { patch, taken = 0, restMs }: Polled): void {
  const { deliveries, resting, context } = connection;
  for (let left = taken; left > 0; left--) deliveries.shift();

  if (restMs === undefined || deliveries.size > 0) return keepPolling(connection, patch);

  resting.set(patch);
  context.setTimer('rest', restMs, { type: 'rested' });
}

export function endRest(connection: ConnectionActor): void {
  const patch = connection.resting.get();
  if (patch) keepPolling(connection, patch);
}
