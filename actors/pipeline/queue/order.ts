/** The change list: each queue is a linked list, so that no step costs more in a long one. */
import { invariant } from '../../../model/faults/invariant.ts';
import { queueFor } from '../projects.ts';
import { rowOf, update, type PipelineState, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

export function append(pipeline: Pipeline, item: QueueItem): void {
  const { queues, links } = pipeline;
  const { id, queue: key, subjects } = item;
  invariant(!links.has(id), 'An item is in its queue only once.');

  const { name } = queueFor(pipeline, subjects[0]);
  const queue = queues.get(key) ?? {
    key,
    name,
    number: pipeline.nextNumber(),
    started: 0,
    movedAtMs: pipeline.context.nowMs,
  };

  links.set(id, { ahead: queue.tail });
  if (queue.tail !== undefined) update(links, queue.tail, { behind: id });
  queues.set(key, { ...queue, head: queue.head ?? id, tail: id, frontier: queue.frontier ?? id });
  pipeline.dirtyQueues.add(key);
  pipeline.strategy.onEvent(pipeline, { type: 'appended', item });
}

export function unlink(pipeline: Pipeline, { id, queue: key }: QueueItem): void {
  const { queues, links } = pipeline;
  const queue = rowOf(queues, key);
  const { ahead, behind } = rowOf(links, id);

  links.delete(id);
  if (ahead !== undefined) update(links, ahead, { behind });
  if (behind !== undefined) update(links, behind, { ahead });
  if (ahead === undefined && behind === undefined) return queues.delete(key);

  update(queues, key, {
    head: ahead === undefined ? behind : queue.head,
    tail: behind === undefined ? ahead : queue.tail,
    frontier: queue.frontier === id ? behind : queue.frontier,
    started: queue.started - Number(pipeline.buildsets.has(id)),
    movedAtMs: ahead === undefined ? pipeline.context.nowMs : queue.movedAtMs,
  });
  pipeline.dirtyQueues.add(key);
}

/** Gives a queue's items another order. The caller must first reset those that have a buildset and lose their place. */
export function reorder(pipeline: Pipeline, key: string, order: readonly string[]): void {
  for (const [place, id] of order.entries()) {
    const { ahead, behind } = rowOf(pipeline.links, id);
    const link = { ahead: order[place - 1], behind: order[place + 1] };
    if (link.ahead !== ahead || link.behind !== behind) pipeline.links.set(id, link);
  }

  const { started } = rowOf(pipeline.queues, key);
  update(pipeline.queues, key, { head: order[0], tail: order.at(-1), frontier: order[started] });
  pipeline.dirtyQueues.add(key);
}

/** Yields an item, and then each one further ahead or behind. */
export function* walk(
  { links }: Pick<PipelineState, 'links'>,
  from: string | undefined,
  direction: 'ahead' | 'behind',
): Generator<string> {
  for (let id = from; id !== undefined; id = links.get(id)?.[direction]) yield id;
}
