/**
 * A carried change has no item of its own, so its configuration is checked when the carrying item's jobs are frozen.
 */
import { changeKey } from '../../model/change.ts';
import { needsAmong, reachable } from '../../model/dependency.ts';
import { changesOf, overlay, type FutureBranch, type Subject } from '../../model/speculation.ts';
import type { Dependency } from '../../model/work/freezer.ts';
import type { TestedItem } from './state.ts';

/**
 * Lists a subject's dependencies in the order of merging. The changes of a cycle may be valid only together, and count
 * as one.
 */
export function dependenciesOf({ test, merged }: TestedItem, subject: Subject): Dependency[] {
  if (subject.kind === 'ref' || test.steps.length <= test.subjects.length) return [];

  const changes = test.steps.map(({ change }) => change);
  const keys = changes.map(changeKey);
  const needs = needsAmong(changes);
  const needed = reachable([changeKey(subject.change)], (key) => needs.get(key) ?? []);
  for (const own of changesOf(test.subjects)) needed.delete(changeKey(own));

  const dependencies: Dependency[] = [];
  let [first, last] = [0, 0];

  for (const [index, key] of keys.entries()) {
    last = Math.max(last, index, ...(needs.get(key) ?? []).map((need) => keys.indexOf(need)));
    if (index < last) continue;

    const group = changes.slice(first, index + 1).filter((change) => needed.has(changeKey(change)));
    const label = group.map((change) => change.label).join(' + ');
    if (group.length > 0) dependencies.push({ label, before: without(first), after: without(index + 1) });
    first = index + 1;
  }
  return dependencies;

  /** The branches that the steps from this one on have moved, as they were before. */
  function without(step: number): FutureBranch[] {
    const undone = merged.get().slice(step).reverse();
    const bases = undone.map(({ merge: { connection, project, branch, base } }) => {
      return { connection, project, branch, commit: base };
    });
    return overlay([], bases);
  }
}
