import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { aliasesOf, wantsOf } from '../../model/dependency.ts';
import type { Connection } from './state.ts';

/** Keeps what a query found, unless one that began later has already answered. */
export function remember(connection: Connection, found: Change, stamp: number, isLookedUp = false): void {
  const key = changeKey(found);
  const known = connection.cache.get(key);
  if (known && known.stamp > stamp) return;

  const aliases = [
    ...new Set([...(known?.change.aliases?.filter(isAddress) ?? []), ...(found.aliases ?? [])]),
  ];
  const change = aliases.length > 0 ? { ...found, aliases } : found;

  if (known) updateIndexes(connection, known.change, 'delete');
  connection.cache.set(key, {
    change: { ...change, asOf: connection.nextStamp() },
    stamp,
    ...(isLookedUp && { isLookedUp }),
  });
  updateIndexes(connection, change, 'add');
}

/** A change never stops answering to an address by which it was looked up. */
function isAddress(alias: string): boolean {
  return /^https?:/.test(alias);
}

export function mention({ mentions }: Connection, key: string): void {
  mentions.set(key, (mentions.get(key) ?? 0) + 1);
}

/** A closed change is forgotten with its last mention: then no slow query is left that could reopen it. */
export function unmention({ mentions, cache }: Connection, key: string): void {
  const left = (mentions.get(key) ?? 1) - 1;
  if (left > 0) {
    mentions.set(key, left);
    return;
  }

  mentions.delete(key);
  if (cache.get(key)?.change.state !== 'open') cache.delete(key);
}

function updateIndexes(
  { byAlias, byWant, byProject }: Connection,
  change: Change,
  step: 'add' | 'delete',
): void {
  if (change.state !== 'open') return;

  const key = changeKey(change);
  for (const alias of aliasesOf(change)) byAlias[step](alias, key);
  for (const alias of wantsOf(change)) byWant[step](alias, key);
  byProject[step](projectKey(change), key);
}
