import { observe } from '../../../../model/facts.ts';
import { inPhase, isLeftOut } from '../../buildset.ts';
import { findSpeculation, speculationOf } from '../../items.ts';
import { mergeOptionsOf } from '../../landing/head.ts';
import { queueSpecOf } from '../../projects.ts';
import { rowOf, type QueueItem } from '../../state.ts';
import type { Pipeline } from '../../strategy.ts';
import type { BatchTables } from './tables.ts';

const DEFAULT_WAIT_MS = 5000;

/** The batches that have not started yet. Each is named by its last item. */
export class Gathering {
  readonly #pipeline: Pipeline;
  readonly #tables: BatchTables;

  constructor(pipeline: Pipeline, tables: BatchTables) {
    this.#pipeline = pipeline;
    this.#tables = tables;
  }

  /** A dependency cycle never gathers, because it is a batch of its own already. */
  mayGather(item: QueueItem): boolean {
    const isLone = this.#pipeline.spec.manager === 'dependent' && item.subjects.length === 1;
    return isLone && this.#sizeLimitOf(item) > 1 && mergeOptionsOf(this.#pipeline, item) !== undefined;
  }

  /** True if the item has gathered, and no item that may still merge has joined behind it. */
  isLast(id: string): boolean {
    const row = this.#tables.gathered.get(id);
    const follower = row?.next === undefined ? undefined : this.#pipeline.buildsets.get(row.next);
    return row !== undefined && (!follower || isLeftOut(follower));
  }

  hasRoom(last: string, joining: QueueItem): boolean {
    const members = this.#membersUpTo(last);
    const accepts = (member: QueueItem): boolean =>
      members.length < this.#sizeLimitOf(member) && this.#pipeline.strategy.mayShare(member.id, joining.id);

    return this.mayGather(joining) && members.every(accepts);
  }

  /** Has the last item run the jobs of the whole batch. */
  launch(last: string): void {
    const { context, buildsets, items } = this.#pipeline;
    const { gathered } = this.#tables;
    const ids = this.#membersUpTo(last).map(({ id }) => id);
    if (ids.length === 0) return;

    const riders = ids.slice(0, -1).map((id) => rowOf(gathered, id).rider);
    const batch = riders.length > 0 ? ids : undefined;

    // The last item is `preparing` again, since it is not known yet whether a job of the batch holds following changes.
    for (const id of ids) {
      const phase = id === last ? 'preparing' : 'riding';
      buildsets.set(id, inPhase({ ...speculationOf(this.#pipeline, id), batch }, { phase }));
      gathered.delete(id);
    }

    const { actor, event } = rowOf(items, last);
    const { generation } = speculationOf(this.#pipeline, last);
    context.send(actor, { type: 'run-batch', generation, riders }, event);
    observe(context, { type: 'batch-started', changes: ids.length });
  }

  /** Launches the queue's batches whose time has come, and sets a timer for the next. */
  launchDue(key: string): void {
    const { context, items, buildsets } = this.#pipeline;
    let wakeAtMs = Infinity;

    for (const [id, { next }] of this.#tables.gathered.entries().sort(([a], [b]) => a.localeCompare(b))) {
      if (items.get(id)?.queue !== key || !this.isLast(id)) continue;

      const isInterrupted = next !== undefined && buildsets.has(next);
      const dueAtMs = isInterrupted ? 0 : this.#dueTimeOf(this.#membersUpTo(id));

      if (dueAtMs <= context.nowMs) this.launch(id);
      else wakeAtMs = Math.min(wakeAtMs, dueAtMs);
    }

    if (wakeAtMs === Infinity) context.cancelTimer(`batch ${key}`);
    else context.setTimer(`batch ${key}`, wakeAtMs - context.nowMs, { type: 'wake', queue: key });
  }

  /** Time in the queue counts as waiting, unless more items are about to follow as the window moves on. */
  #dueTimeOf(members: readonly QueueItem[]): number {
    const { buildsets, queues } = this.#pipeline;
    const { gathered, suspects } = this.#tables;
    const [first] = members;
    if (!first || members.length >= this.#sizeLimitOf(first) || suspects.has(first.id)) return 0;

    const isAnyLeft = !buildsets.has(rowOf(queues, first.queue).tail ?? '');
    const sinceMs = isAnyLeft ? rowOf(gathered, first.id).atMs : first.enqueuedAtMs;
    return sinceMs + (this.#settingOf(first, 'waitMs') ?? DEFAULT_WAIT_MS);
  }

  #membersUpTo(last: string): QueueItem[] {
    const members: QueueItem[] = [];
    let id: string | undefined = last;

    while (id !== undefined && this.#tables.gathered.has(id)) {
      members.unshift(rowOf(this.#pipeline.items, id));
      id = findSpeculation(this.#pipeline, id)?.testedOn;
    }
    return members;
  }

  #sizeLimitOf(item: QueueItem): number {
    return Math.min(
      this.#settingOf(item, 'size') ?? 1,
      this.#tables.suspects.get(item.id)?.limit ?? Infinity,
    );
  }

  /** A queue's setting comes before its pipeline's. */
  #settingOf({ subjects }: QueueItem, name: 'size' | 'waitMs'): number | undefined {
    return queueSpecOf(this.#pipeline, subjects[0])?.batch?.[name] ?? this.#pipeline.spec.batch?.[name];
  }
}
