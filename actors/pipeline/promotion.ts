/** Moves items to the front of their queue. Whoever keeps its place keeps its builds. */
import { reachable } from '../../model/dependency.ts';
import { meet } from '../../model/lanes.ts';
import { lanesIn } from './lanes.ts';
import { reorder, walk } from './queues.ts';
import { rewind } from './rewinding.ts';
import { rowOf, type Entry, type Pipeline } from './state.ts';

export function promote(pipeline: Pipeline, entries: readonly Entry[]): void {
  for (const key of new Set(entries.map(({ queue }) => queue))) {
    const before = [...walk(pipeline, rowOf(pipeline.queues, key).head, 'behind')];
    const needsOf = (id: string): readonly string[] => pipeline.entries.get(id)?.needs ?? [];

    // A merge that is under way stays first, and each item stays behind what it needs.
    const front = entries.flatMap(({ id }) => {
      const line = reachable([id], needsOf);
      return before.filter((other) => line.has(other));
    });
    const after = [...new Set([...before.filter((id) => pipeline.landings.has(id)), ...front, ...before])];

    for (const id of overtaken(pipeline, before, after, front)) rewind(pipeline, id, { cause: 'promotion' });
    reorder(pipeline, key, after);
  }
}

/** Those that one of the promoted items passes and meets. */
function overtaken(pipeline: Pipeline, before: string[], after: string[], promoted: string[]): string[] {
  const [was, is] = [before, after].map((order) => new Map(order.map((id, place) => [id, place])));
  const isAhead = (places: typeof was, one: string, other: string): boolean =>
    (places?.get(one) ?? 0) < (places?.get(other) ?? 0);

  return before.filter((id) =>
    promoted.some(
      (other) =>
        isAhead(was, id, other) &&
        isAhead(is, other, id) &&
        meet(lanesIn(pipeline, id), lanesIn(pipeline, other)),
    ),
  );
}
