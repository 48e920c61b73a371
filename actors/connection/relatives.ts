/** Answers questions about dependencies from the cache of open changes. */
import { changeKey, projectKey, type Change } from '../../model/change.ts';
import { aliasesOf, wantsOf } from '../../model/dependency.ts';
import { abandonedAmong } from './abandoned.ts';
import type { FindRelatives, ListChanges } from './messages.ts';
import type { ConnectionActor } from './state.ts';

/** True if a search for the change's relatives could find any. */
export function hasRelatives(connection: ConnectionActor, change: Change): boolean {
  const { dependsOn } = change;
  const mayNameEvicted = dependsOn.length > 0 && connection.hasDroppedChanges.get();
  return isRelated(connection, change) || mayNameEvicted || abandonedAmong(connection, dependsOn).length > 0;
}

/** True if the change depends on a cached change, or a cached change depends on it. */
export function isRelated({ byAlias, byWant }: ConnectionActor, change: Change): boolean {
  return (
    wantsOf(change).some((alias) => byAlias.get(alias).length > 0) ||
    aliasesOf(change).some((alias) => byWant.get(alias).length > 0)
  );
}

/** Returns undefined if the named changes and their dependencies exceed the limit. */
export function findRelatives(connection: ConnectionActor, question: FindRelatives): Change[] | undefined {
  const found = new Map<string, Change>();
  const named = question.named.flatMap((alias) => connection.byAlias.get(alias));
  if (!addWithDependencies(connection, found, named, question.limit)) return undefined;

  const dependents = new Set(dependingOn(connection, question.dependingOn));
  for (const key of dependents) {
    // A dependent whose own dependencies do not fit is left out entirely, or it would seem to have none.
    if (!addWithDependencies(connection, found, [key], 2 * question.limit)) break;

    const dependent = found.get(key);
    for (const next of dependingOn(connection, dependent ? aliasesOf(dependent) : [])) dependents.add(next);
  }

  const open = [...found.values()];
  const mentioned = [...question.named, ...open.flatMap(({ dependsOn }) => dependsOn)];
  return [...open, ...abandonedAmong(connection, mentioned)];
}

export function listChanges(connection: ConnectionActor, { of }: ListChanges): Change[] {
  const keys =
    'project' in of
      ? connection.byProject.get(projectKey(of.project))
      : dependingOn(connection, of.dependingOn);
  return [...new Set(keys)].flatMap((key) => connection.cache.get(key)?.change ?? []);
}

function dependingOn({ byWant }: ConnectionActor, aliases: readonly string[]): string[] {
  return aliases.flatMap((alias) => byWant.get(alias));
}

/** Adds the changes and all that they depend on to `found`. Past the limit it adds nothing, and returns false. */
function addWithDependencies(
  { cache, byAlias }: ConnectionActor,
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
