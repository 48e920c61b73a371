/** The one way out of a pipeline. */
import { patchsetKey } from '../../../model/change.ts';
import { reachable } from '../../../model/dependency.ts';
import { changesOf } from '../../../model/speculation.ts';
import { dropItem, nameOf } from '../items.ts';
import type { ItemEnding } from '../reporting/ending.ts';
import { logDeparture } from '../reporting/log.ts';
import { ensureReported, isRemoval } from '../reporting/removal.ts';
import { reportEnding } from '../reporting/reports.ts';
import { rowOf, update, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { keepArtifacts } from './artifacts.ts';
import { unlink } from './order.ts';
import { resetBehind } from './reset.ts';

/** This much is remembered of each ending, for `/sluice why`. */
const MAX_REASON_LENGTH = 1000;
const MAX_FAILED_JOBS = 20;

/** Removes an item and, unless it has merged, every item that needs it. */
export function leave(pipeline: Pipeline, item: QueueItem, ending: ItemEnding): void {
  const dependents = hasMerged(ending) ? [] : dependentsOf(pipeline, item);
  remove(pipeline, item, ending);

  const reason = `It depends on ${nameOf(item)}, which left ${pipeline.spec.name} without merging.`;
  for (const dependent of dependents)
    remove(pipeline, dependent, { result: 'DEQUEUED', reason, stranded: true });
}

/** Removes an item without a result. A merge that is under way cannot be stopped, and is waited for. */
export function dequeue(
  pipeline: Pipeline,
  item: QueueItem,
  reason: string,
  more?: Pick<ItemEnding, 'hasMerged' | 'isRemoved'>,
): void {
  if (pipeline.landings.has(item.id)) update(pipeline.landings, item.id, { condemned: reason });
  else if (pipeline.items.has(item.id)) leave(pipeline, item, { result: 'DEQUEUED', reason, ...more });
}

function hasMerged(ending: ItemEnding): boolean {
  return ending.hasMerged ?? ending.result === 'MERGED';
}

function dependentsOf({ byNeed, items }: Pipeline, { id }: QueueItem): QueueItem[] {
  const neededBy = (need: string): string[] => byNeed.get(need).sort();
  return [...reachable(neededBy(id), neededBy)].map((dependent) => rowOf(items, dependent));
}

function remove(pipeline: Pipeline, item: QueueItem, ending: ItemEnding): void {
  const { result, reason } = ending;
  if (result !== 'MERGED')
    resetBehind(pipeline, item.id, { cause: result === 'DEQUEUED' ? 'dequeue' : 'failure' });

  const reported = isRemoval(pipeline, item, ending) ? ensureReported(pipeline, item, ending) : ending;
  reportEnding(pipeline, item, reported);
  keepArtifacts(pipeline, item);
  if (!hasMerged(ending)) rememberEnding(pipeline, item, ending);

  // An item that a policy has set aside is in no queue.
  if (pipeline.links.has(item.id)) unlink(pipeline, item);
  dropItem(pipeline, item);

  pipeline.context.send(item.actor, { type: 'stop-item', result, message: reason }, item.event);
  logDeparture(pipeline, item, ending);
  pipeline.strategy.onEvent(pipeline, { type: 'left', item, hasMerged: hasMerged(ending) });
}

function rememberEnding(
  { lastEndings }: Pipeline,
  item: QueueItem,
  { result, reason, jobs = [] }: ItemEnding,
): void {
  const failed = jobs.filter((job) => job.voting && job.result !== 'SUCCESS' && job.result !== 'SKIPPED');
  const failedJobs = failed.slice(0, MAX_FAILED_JOBS).map(({ name }) => name);

  for (const change of changesOf(item.subjects))
    lastEndings.set(patchsetKey(change), { result, reason: reason?.slice(0, MAX_REASON_LENGTH), failedJobs });
}
