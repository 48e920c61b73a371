/** How changes refer to one another. A change answers to some aliases, and asks for others. */
import { changeKey, type BranchId, type Change } from './change.ts';

/** How many unmerged changes a change may depend on, where the tenant sets no `max-dependencies`. */
export const DEFAULT_MAX_DEPENDENCIES = 100;

/** A change's open relatives and the abandoned changes that they name, or the reason why they are not known. */
export type Relatives = readonly Change[] | 'too-many' | 'unreadable';

export function aliasesOf(change: Change): string[] {
  const { connection, label, url } = change;
  const written = [label, `${connection}/${label}`, ...(url === undefined ? [] : [url])];
  return [changeKey(change), commitAlias(change, change.commit), ...written, ...(change.aliases ?? [])];
}

/** The aliases of a change that people can write in `Depends-On`. The other aliases are JSON lists. */
export function writtenAliasesOf(change: Change): string[] {
  return aliasesOf(change).filter(isWritten);
}

export function isWritten(alias: string): boolean {
  return !alias.startsWith('[');
}

/** The aliases of what a change depends on: its git ancestors, and its `Depends-On` lines. */
export function wantsOf(change: Change): string[] {
  return [...(change.ancestors ?? []).map((commit) => commitAlias(change, commit)), ...change.dependsOn];
}

/** A commit's alias includes the branch, because the same commit may be proposed to several branches. */
export function commitAlias({ connection, project, branch }: BranchId, commit: string): string {
  return JSON.stringify([connection, project, branch, commit]);
}

/** True if the forge says that nobody has approved the change's commit. */
export function isUnapproved(change: Change): boolean {
  return change.facts.approved === false;
}

/** For each change's key, the keys of those among the changes that it depends on. */
export function needsAmong(changes: readonly Change[]): Map<string, string[]> {
  const keysByAlias = new Map<string, string[]>();
  for (const change of changes) {
    for (const alias of aliasesOf(change)) {
      keysByAlias.set(alias, [...(keysByAlias.get(alias) ?? []), changeKey(change)]);
    }
  }

  return new Map(
    changes.map((change) => {
      const key = changeKey(change);
      const needs = new Set(wantsOf(change).flatMap((alias) => keysByAlias.get(alias) ?? []));
      needs.delete(key);
      return [key, [...needs]];
    }),
  );
}

/** Everything that the starting points lead to, themselves included, nearest first. */
export function reachable<Node>(starts: Iterable<Node>, next: (node: Node) => Iterable<Node>): Set<Node> {
  const found = new Set(starts);
  // A set's iterator also visits what is added on the way, so depth costs no stack.
  for (const node of found) for (const other of next(node)) found.add(other);
  return found;
}
