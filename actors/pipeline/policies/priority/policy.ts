/** An operator can promote items to the front of their queue. An item that nothing overtakes keeps its builds. */
import { reachable } from '../../../../model/dependency.ts';
import { withItems } from '../../commands.ts';
import { reorder, walk } from '../../queue/order.ts';
import { reset } from '../../queue/reset.ts';
import { accept } from '../../reporting/receipts.ts';
import { rowOf, type QueueItem } from '../../state.ts';
import type { Pipeline, Policy } from '../../strategy.ts';

export const priority: Policy = (inner) => ({
  receive(pipeline, message) {
    if (message.type !== 'command' || message.command.type !== 'promote')
      return inner.receive(pipeline, message);

    withItems(pipeline, message.id, message.command.selectors, (items, names) => {
      for (const key of new Set(items.map(({ queue }) => queue))) promote(pipeline, key, items);
      accept(pipeline, message.id, `${names} is at the front of ${pipeline.spec.name}.`);
    });
    return true;
  },
});

function promote(pipeline: Pipeline, key: string, items: readonly QueueItem[]): void {
  const before = [...walk(pipeline, rowOf(pipeline.queues, key).head, 'behind')];
  const needsOf = (id: string): readonly string[] => pipeline.items.get(id)?.needs ?? [];

  // A merge that is under way stays first, and each item stays behind what it needs.
  const promoted = items.flatMap(({ id }) => {
    const withNeeds = reachable([id], needsOf);
    return before.filter((other) => withNeeds.has(other));
  });
  const after = [...new Set([...before.filter((id) => pipeline.landings.has(id)), ...promoted, ...before])];

  const [wasAhead, isAhead] = [aheadIn(before), aheadIn(after)];
  const isOvertaken = (id: string): boolean =>
    promoted.some(
      (other) => wasAhead(id, other) && isAhead(other, id) && pipeline.strategy.mayConflict(id, other),
    );

  for (const id of before.filter(isOvertaken)) reset(pipeline, id, { cause: 'promotion' });
  reorder(pipeline, key, after);
}

function aheadIn(order: readonly string[]): (one: string, other: string) => boolean {
  const places = new Map(order.map((id, place) => [id, place]));
  return (one, other) => (places.get(one) ?? 0) < (places.get(other) ?? 0);
}
