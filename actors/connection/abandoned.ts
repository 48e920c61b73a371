/** Keeps abandoned changes, because a change that depends on one must not merge. Merged changes are forgotten. */
import { changeKey, type Change } from '../../model/change.ts';
import { writtenAliasesOf } from '../../model/dependency.ts';
import type { ConnectionActor } from './state.ts';

/** Past this many, the oldest abandoned changes that no open change depends on are forgotten. */
export const MAX_ABANDONED = 10_000;
/** Changes are forgotten in batches, because choosing them reads the whole table. */
const FORGOTTEN_AT_ONCE = 100;

/** Records a change as abandoned, or withdraws that record, according to its latest state. */
export function trackAbandoned(connection: ConnectionActor, change: Change): void {
  const { abandoned, abandonedByAlias } = connection;
  if (change.state === 'abandoned') return keep(connection, change);

  const before = abandoned.get(changeKey(change));
  if (before) forget(connection, before);

  // A change that was proposed again under its old alias, and has merged, takes the alias over.
  for (const alias of change.state === 'merged' ? writtenAliasesOf(change) : []) {
    for (const key of abandonedByAlias.get(alias)) abandonedByAlias.delete(alias, key);
  }
}

/** Returns the abandoned changes with these aliases, except where an open change has taken the alias over. */
export function abandonedAmong(connection: ConnectionActor, aliases: readonly string[]): Change[] {
  const { abandoned, abandonedByAlias, byAlias } = connection;
  const keys = aliases.flatMap((alias) =>
    byAlias.get(alias).length > 0 ? [] : abandonedByAlias.get(alias).slice(-1),
  );
  return [...new Set(keys)].flatMap((key) => abandoned.get(key) ?? []);
}

/** Stores an abandoned change without its dependencies and description, which would only take room. */
function keep(connection: ConnectionActor, { message, ancestors, builtOn, ...change }: Change): void {
  const { abandoned, abandonedByAlias } = connection;
  const key = changeKey(change);
  const before = abandoned.get(key);

  const aliases = [...new Set([...(before?.aliases ?? []), ...(change.aliases ?? [])])];
  const kept = { ...change, aliases, dependsOn: [], facts: {} };
  abandoned.set(key, kept);

  const indexed = before ? writtenAliasesOf(before) : [];
  for (const alias of writtenAliasesOf(kept)) if (!indexed.includes(alias)) abandonedByAlias.add(alias, key);

  if (abandoned.size > MAX_ABANDONED) forgetOldest(connection);
}

function forgetOldest(connection: ConnectionActor): void {
  const isNeeded = (change: Change) =>
    writtenAliasesOf(change).some((alias) => connection.byWant.get(alias).length > 0);
  const unneeded = connection.abandoned.values().filter((change) => !isNeeded(change));

  unneeded.sort((a, b) => (a.asOf ?? 0) - (b.asOf ?? 0));
  for (const change of unneeded.slice(0, FORGOTTEN_AT_ONCE)) forget(connection, change);
}

function forget({ abandoned, abandonedByAlias }: ConnectionActor, change: Change): void {
  const key = changeKey(change);
  for (const alias of writtenAliasesOf(change)) abandonedByAlias.delete(alias, key);
  abandoned.delete(key);
}
