/** Hands the heads of a queue to the landing stage, and acts on what that stage returns. */
import { changeKey } from '../../../model/change.ts';
import type { Failure } from '../../../model/faults/failure.ts';
import { changesOf } from '../../../model/speculation.ts';
import { batchOf, itemsIn } from '../items.ts';
import { judgeHead } from '../landing/head.ts';
import { beginLanding, mergeNext, retryMerge } from '../landing/merge.ts';
import { takeMergeAnswer, type MergeAnswer } from '../landing/outcome.ts';
import type { ItemEnding } from '../reporting/ending.ts';
import { rowOf, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { replayDeferredMoves } from './branch-moves.ts';
import { dequeue, leave } from './departure.ts';
import { reset } from './reset.ts';
import { growWindow, shrinkWindow } from './window.ts';

export function settleHeads(pipeline: Pipeline, key: string): void {
  const queue = pipeline.queues.get(key);

  for (const id of queue ? pipeline.strategy.headsOf(pipeline, queue) : []) {
    const head = pipeline.items.get(id);
    if (head) settle(pipeline, head);
  }
}

function settle(pipeline: Pipeline, head: QueueItem): void {
  const { strategy } = pipeline;
  const decision = judgeHead(pipeline, head);

  if (decision.action === 'leave') {
    if (decision.hasFailed) shrinkWindow(pipeline, head.queue);
    leave(pipeline, head, decision.ending);
  } else if (decision.action === 'land') {
    const isSetAside = batchOf(pipeline, head.id).some((member) => strategy.setAside(pipeline, member));
    if (!isSetAside && strategy.mayLand(pipeline, head)) beginLanding(pipeline, head, decision.verdict);
  }
}

export function onMergeResult(pipeline: Pipeline, id: string, answer: MergeAnswer): void {
  if (!pipeline.landings.has(id)) return;

  const item = rowOf(pipeline.items, id);
  const outcome = takeMergeAnswer(pipeline, item, answer);

  if (outcome.action === 'retest') {
    reset(pipeline, id, { cause: 'branch-moved' });
    // A bar that began during the merge could not stop the item then.
    pipeline.strategy.setAside(pipeline, item);
  } else if (outcome.action === 'leave') {
    if (outcome.ending.result === 'MERGED') leaveMerged(pipeline, item, outcome.ending);
    else leave(pipeline, item, outcome.ending);
  }
  replayDeferredMoves(pipeline);
}

export function onMergeError(pipeline: Pipeline, id: string, failure: Failure): void {
  if (pipeline.landings.has(id) && !retryMerge(pipeline, id, failure))
    onMergeResult(pipeline, id, { outcome: 'refused', reason: failure.reason });
}

function leaveMerged(pipeline: Pipeline, item: QueueItem, ending: ItemEnding): void {
  const [, next] = batchOf(pipeline, item.id);
  growWindow(pipeline, item.queue);
  leave(pipeline, item, ending);

  // Not even a pause may leave a branch in the middle of a batch.
  if (next) mergeNext(pipeline, next.id);

  // Another item of the same change can have entered while this one was landing.
  for (const key of changesOf(item.subjects).map(changeKey)) {
    for (const other of itemsIn(pipeline, pipeline.bySubject, key)) {
      const testsIt = changesOf(other.subjects).some((change) => changeKey(change) === key);
      if (testsIt) dequeue(pipeline, other, 'It has merged.', { hasMerged: true });
    }
  }
}
