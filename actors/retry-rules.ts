/** Decides which failed requests the runtime sends again by itself. */
import { kindOf, type Message } from '../runtime/address.ts';

const RETRIED_WORKERS = new Set(['source', 'merger', 'freezer']);

/**
 * The actors apply the same policy to these themselves. A merge may be called off between two tries, and a tenant
 * routes nothing while it waits for a look-up or a layout.
 */
const RETRIED_BY_THEIR_ACTORS = new Set(['land', 'look-up', 'load-layout']);

/** Back ends and providers are left out, since their next try may go to another machine. */
export function isRetried(queue: string, { type }: Message): boolean {
  return RETRIED_WORKERS.has(kindOf(queue)) && !RETRIED_BY_THEIR_ACTORS.has(type);
}
