/** Moves items to the front of their queue. Whoever keeps its place keeps its builds. */
import { reachable } from '../../model/dependency.ts';
import { reorder, walk } from './queues.ts';
import { rewind } from './speculation.ts';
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

    const firstMoved = before.find((id, place) => after[place] !== id);
    rewind(pipeline, firstMoved, { cause: 'promotion' });
    reorder(pipeline, key, after);
  }
}
