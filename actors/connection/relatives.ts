/** Answers questions about dependencies from the cache of open changes. */
import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { aliasesOf, wantsOf } from '../../model/dependency.ts';
import { abandonedAmong } from './abandoned.ts';
import type { FindRelatives, ListChanges } from './messages.ts';
import type { Connection } from './state.ts';

/** Whether a question about its relatives could find any. */
export function hasRelatives(connection: Connection, change: Change): boolean {
  const { dependsOn } = change;
  const mayNameDropped = dependsOn.length > 0 && connection.hasDroppedChanges.get();
  return isRelated(connection, change) || mayNameDropped || abandonedAmong(connection, dependsOn).length > 0;
}

/** Whether it depends on a change in the cache, or one there depends on it. */
export function isRelated({ byAlias, byWant }: Connection, change: Change): boolean {
  return (
    wantsOf(change).some((alias) => byAlias.get(alias).length > 0) ||
    aliasesOf(change).some((alias) => byWant.get(alias).length > 0)
  );
}

/** Nothing, if the named changes and what they depend on are more than the limit. */
export function findRelatives(connection: Connection, question: FindRelatives): Change[] | undefined {
  const found = new Map<string, Change>();
  const named = question.named.flatMap((alias) => connection.byAlias.get(alias));
  if (!addWithDependencies(connection, found, named, question.limit)) return undefined;

  const followers = new Set(dependingOn(connection, question.dependingOn));
  for (const key of followers) {
    // One whose dependencies do not fit is left out whole, or it would seem to have none.
    if (!addWithDependencies(connection, found, [key], 2 * question.limit)) break;

    const follower = found.get(key);
    for (const next of dependingOn(connection, follower ? aliasesOf(follower) : [])) followers.add(next);
  }

  const open = [...found.values()];
  return [
    ...open,
    ...abandonedAmong(connection, [...question.named, ...open.flatMap(({ dependsOn }) => dependsOn)]),
  ];
}

export function listChanges(connection: Connection, { of }: ListChanges): Change[] {
  const keys =
    'project' in of
      ? connection.byProject.get(projectKey(of.project))
      : dependingOn(connection, of.dependingOn);
  return [...new Set(keys)].flatMap((key) => connection.cache.get(key)?.change ?? []);
}

function dependingOn({ byWant }: Connection, aliases: readonly string[]): string[] {
  return aliases.flatMap((alias) => byWant.get(alias));
}

/** Adds all or nothing, and says which. */
function addWithDependencies(
  { cache, byAlias }: Connection,
  found: Map<string, Change>,
  keys: readonly string[],
  limit: number,
): boolean {
  const added: Change[] = [];
  const seen = new Set(keys);

  for (const key of seen) {
    const change = cache.get(key)?.change;
    if (!change || found.has(key)) continue;
    if (found.size + added.push(change) > limit) return false;
    for (const next of wantsOf(change).flatMap((alias) => byAlias.get(alias))) seen.add(next);
  }

  for (const change of added) found.set(changeKey(change), change);
  return true;
}
