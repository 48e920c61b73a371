/** Sorts related changes into the groups that can merge one after the other. */
import { changeKey, type Change } from '../../../model/change.ts';
import { needsAmong, reachable } from '../../../model/dependency.ts';

/** One change, or the changes of a dependency cycle. */
export interface ChangeGroup {
  readonly changes: readonly [Change, ...Change[]];
  /** Every group that this one depends on, directly or not, each after those that it depends on in turn. */
  readonly ancestors: readonly ChangeGroup[];
  /** The groups that this one depends on directly. */
  readonly parents: readonly ChangeGroup[];
}

/** Each group comes after those that it depends on. */
export function groupsOf(changes: readonly Change[]): ChangeGroup[] {
  const needs = needsAmong(changes);
  const needsOf = (key: string): string[] => needs.get(key) ?? [];
  const nodes = changes.map((change) => {
    const key = changeKey(change);
    return { change, key, reach: reachable([key], needsOf) };
  });

  // A change reaches more than any that it depends on, unless both are in one cycle. There git's order counts.
  const byCommit = new Map(changes.map((change) => [change.commit, change]));
  const parentsOf = ({ ancestors = [] }: Change) => ancestors.flatMap((commit) => byCommit.get(commit) ?? []);
  const depths = new Map(changes.map((change) => [change, reachable([change], parentsOf).size]));
  const depthOf = (change: Change): number => depths.get(change) ?? 0;
  nodes.sort(
    (a, b) =>
      a.reach.size - b.reach.size ||
      depthOf(a.change) - depthOf(b.change) ||
      a.change.number - b.change.number,
  );

  const groups: { group: ChangeGroup; keys: string[] }[] = [];
  const grouped = new Set<string>();

  for (const { change, key, reach } of nodes) {
    if (grouped.has(key)) continue;

    const partners = nodes.filter(
      (other) => other.key !== key && reach.has(other.key) && other.reach.has(key),
    );
    const keys = [key, ...partners.map((partner) => partner.key)];
    const groupsAmong = (wanted: ReadonlySet<string>): ChangeGroup[] =>
      groups.filter((earlier) => earlier.keys.some((own) => wanted.has(own))).map(({ group }) => group);

    const group: ChangeGroup = {
      changes: [change, ...partners.map((partner) => partner.change)],
      ancestors: groupsAmong(reach),
      parents: groupsAmong(new Set(keys.flatMap(needsOf))),
    };
    groups.push({ group, keys });
    for (const own of keys) grouped.add(own);
  }
  return groups.map(({ group }) => group);
}
