/** A change that has merged is forgotten. One that was abandoned is kept, since whatever depends on it must not merge. */
import { changeKey, type Change } from '../../model/change.ts';
import { writtenAliasesOf } from '../../model/dependency.ts';
import type { Connection } from './state.ts';

/** Past this many, the oldest that no open change names are forgotten. */
export const MAX_ABANDONED = 10_000;
/** Many go at once, so that the whole table is seldom read. */
const FORGOTTEN_AT_ONCE = 100;

/** Takes note of the newest that is known of a change. */
export function noteState(connection: Connection, change: Change): void {
  const { abandoned, abandonedByAlias } = connection;
  if (change.state === 'abandoned') return keep(connection, change);

  const before = abandoned.get(changeKey(change));
  if (before) forget(connection, before);

  // A change that was proposed again under its old name, and has merged, is what that name now means.
  for (const alias of change.state === 'merged' ? writtenAliasesOf(change) : []) {
    for (const key of abandonedByAlias.get(alias)) abandonedByAlias.delete(alias, key);
  }
}

/** The abandoned changes that these aliases name, where no open change has taken the name over. */
export function abandonedAmong(connection: Connection, aliases: readonly string[]): Change[] {
  const { abandoned, abandonedByAlias, byAlias } = connection;
  const keys = aliases.flatMap((alias) =>
    byAlias.get(alias).length > 0 ? [] : abandonedByAlias.get(alias).slice(-1),
  );
  return [...new Set(keys)].flatMap((key) => abandoned.get(key) ?? []);
}

/** What it depended on no longer matters, and its description would only take room. */
function keep(connection: Connection, { message, ancestors, builtOn, ...change }: Change): void {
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

function forgetOldest(connection: Connection): void {
  const isNamed = (change: Change) =>
    writtenAliasesOf(change).some((alias) => connection.byWant.get(alias).length > 0);
  const unnamed = connection.abandoned.values().filter((change) => !isNamed(change));

  unnamed.sort((a, b) => (a.asOf ?? 0) - (b.asOf ?? 0));
  for (const change of unnamed.slice(0, FORGOTTEN_AT_ONCE)) forget(connection, change);
}

function forget({ abandoned, abandonedByAlias }: Connection, change: Change): void {
  const key = changeKey(change);
  for (const alias of writtenAliasesOf(change)) abandonedByAlias.delete(alias, key);
  abandoned.delete(key);
}
