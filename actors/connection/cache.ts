import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { aliasesOf, isUnapproved, wantsOf } from '../../model/dependency.ts';
import { trackAbandoned } from './abandoned.ts';
import { isRelated } from './relatives.ts';
import type { ConnectionActor } from './state.ts';

/** Past this many, open changes are evicted. The forge is asked for an evicted change when something names it. */
export const MAX_CACHED_CHANGES = 20_000;
/** Changes are evicted in batches, because choosing them reads the whole cache. */
const EVICTED_AT_ONCE = 200;

/** Caches the change that a query found, unless a query that began later has already answered. */
export function cacheChange(
  connection: ConnectionActor,
  found: Change,
  stamp: number,
  isLookedUp = false,
): void {
  const key = changeKey(found);
  const known = connection.cache.get(key);
  if (known && known.stamp > stamp) return;

  const aliases = [...new Set([...(known?.change.aliases?.filter(isUrl) ?? []), ...(found.aliases ?? [])])];
  const change = { ...found, ...(aliases.length > 0 && { aliases }), asOf: connection.nextStamp() };

  if (known) updateIndexes(connection, known.change, 'delete');
  else if (connection.cache.size >= MAX_CACHED_CHANGES) makeRoom(connection);

  connection.cache.set(key, { change, stamp, ...(isLookedUp && { isLookedUp }) });
  updateIndexes(connection, change, 'add');
  trackAbandoned(connection, change);
}

/** Removes a change from the cache, without concluding that it was closed. */
export function evictChange(connection: ConnectionActor, change: Change): void {
  updateIndexes(connection, change, 'delete');
  connection.cache.delete(changeKey(change));
}

/** Changes that may be waiting for another change are evicted last, since only the cache enqueues them after it. */
function makeRoom(connection: ConnectionActor): void {
  const worthOf = (change: Change) =>
    (isRelated(connection, change) ? 2 : 0) + (isUnapproved(change) ? 0 : 1);
  const candidates = connection.cache
    .entries()
    .filter(([key]) => !connection.mentions.has(key))
    .map(([, { change }]) => ({ change, worth: worthOf(change), asOf: change.asOf ?? 0 }))
    .sort((a, b) => a.worth - b.worth || a.asOf - b.asOf);

  for (const { change } of candidates.slice(0, EVICTED_AT_ONCE)) evictChange(connection, change);
  connection.hasDroppedChanges.set(true);
}

/** A change keeps every URL by which it was looked up as an alias. */
function isUrl(alias: string): boolean {
  return /^https?:/.test(alias);
}

/** Counts one more pending notice about a change. The change stays in the cache until all are forwarded. */
export function mention({ mentions }: ConnectionActor, key: string): void {
  mentions.set(key, (mentions.get(key) ?? 0) + 1);
}

/** A closed change is forgotten with its last pending notice, when no slow query is left that could reopen it. */
export function unmention({ mentions, cache }: ConnectionActor, key: string): void {
  const left = (mentions.get(key) ?? 1) - 1;
  if (left > 0) return mentions.set(key, left);

  mentions.delete(key);
  if (cache.get(key)?.change.state !== 'open') cache.delete(key);
}

function updateIndexes(connection: ConnectionActor, change: Change, step: 'add' | 'delete'): void {
  if (change.state !== 'open') return;

  const key = changeKey(change);
  for (const alias of aliasesOf(change)) connection.byAlias[step](alias, key);
  for (const alias of wantsOf(change)) connection.byWant[step](alias, key);
  connection.byProject[step](projectKey(change), key);
}
