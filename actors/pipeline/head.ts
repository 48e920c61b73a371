/** An item is judged only at the head of its queue, where nothing ahead can still be the cause of its result. */
import { leave } from './departure.ts';
import { beginLanding, mergeOptionsOf } from './landing.ts';
import { rowOf, type Pipeline } from './state.ts';
import { shrinkWindow } from './window.ts';

export function settleHead(pipeline: Pipeline, key: string): void {
  const id = pipeline.queues.get(key)?.head;
  const test = id === undefined ? undefined : pipeline.tests.get(id);
  if (id === undefined || !test?.verdict || test.phase === 'landing') return;

  const entry = rowOf(pipeline.entries, id);
  const { verdict } = test;

  if (test.phase === 'failed') {
    if (verdict.result !== 'NO_JOBS') shrinkWindow(pipeline, key);
    return leave(pipeline, entry, verdict);
  }

  const options = mergeOptionsOf(pipeline, entry);
  if (!options) return leave(pipeline, entry, verdict);

  const [unmerged] = entry.carried;
  if (unmerged) {
    const reason = `It was tested on top of ${unmerged.label}, which must merge first.`;
    return leave(pipeline, entry, { ...verdict, result: 'MERGE_FAILURE', reason });
  }

  // An earlier report could undo what the merge needs, such as a vote.
  if (!pipeline.outboxes.has(id)) beginLanding(pipeline, entry, options);
}
