/** Asks the forge to merge the head of a queue, exactly as it was tested. */
import type { Change } from '../../../model/change.ts';
import type { Failure } from '../../../model/faults/failure.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { changesOf, isSameBranch } from '../../../model/speculation.ts';
import type { Land } from '../../../model/work/source.ts';
import { sourceQueue } from '../../addresses.ts';
import { RETRY_POLICY } from '../../retries.ts';
import { batchOf, setPhase, speculationOf } from '../items.ts';
import type { Verdict } from '../messages.ts';
import { rowOf, update, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { mergeOptionsOf } from './head.ts';

/** From here on, no item of the head's batch can be dequeued until the forge has answered. */
export function beginLanding(pipeline: Pipeline, head: QueueItem, verdict: Verdict): void {
  for (const member of batchOf(pipeline, head.id)) {
    invariant(speculationOf(pipeline, member.id).phase === 'passed', 'Only an item that has passed lands.');

    setPhase(pipeline, member.id, { phase: 'landing', verdict });
    pipeline.landings.set(member.id, { options: mergeOptionsOf(pipeline, member) ?? [], mergedCount: 0 });
  }
  pipeline.strategy.land(pipeline, head);
}

/** Requests the merge of the item's next change. A timer may call this for an item that has left. */
export function mergeNext(pipeline: Pipeline, id: string): void {
  const { context, tenant, spec, settings } = pipeline;
  const landing = pipeline.landings.get(id);
  if (!landing) return;

  const { subjects, event } = rowOf(pipeline.items, id);
  const { merges, modes } = speculationOf(pipeline, id);
  const changes = changesOf(subjects);
  const step = landing.mergedCount;
  const [change, merge, mode, options] = [changes[step], merges[step], modes[step], landing.options[step]];
  invariant(change && merge && mode && options, `The landing item ${id} has a change left to merge.`);

  const by = { tenant, pipeline: spec.name, statusUrl: settings.statusUrl };
  const later = changes.flatMap((other, index) =>
    index > step && other.connection === change.connection && merges[index]
      ? { change: other, merge: merges[index] }
      : [],
  );
  const request = { type: 'land', item: id, change, merge, mode, options, by, later } as const;
  context.request(
    sourceQueue(change.connection),
    {
      ...request,
      ...restOfBatch(pipeline, id, change),
      ...(isCalledOff(pipeline, id) && { onlyLook: true }),
    },
    event,
  );
}

/**
 * Sets a timer to ask again, and returns false if the tries are used up. A merge whose request has failed may have
 * happened all the same, and asking again finds that out.
 */
export function retryMerge({ landings, context }: Pipeline, id: string, failure: Failure): boolean {
  const decision = RETRY_POLICY.decide(failure, rowOf(landings, id).retry, context.nowMs);
  if (decision.action === 'give-up') return false;

  update(landings, id, { retry: decision.state });
  context.setTimer(`land ${id}`, decision.delayMs, { type: 'land-again', item: id });
  return true;
}

/** True unless the item is a later member of a batch. */
export function isFirstOfBatch(pipeline: Pipeline, id: string): boolean {
  return (speculationOf(pipeline, id).batch?.[0] ?? id) === id;
}

/**
 * True if an item was dequeued or barred while its merge was failing. An outage can last for hours, and what was
 * stopped in that time must not merge when it ends. A cycle or a batch that has begun to merge is finished all the
 * same.
 */
function isCalledOff(pipeline: Pipeline, id: string): boolean {
  const { landings, strategy } = pipeline;
  const { retry, mergedCount } = rowOf(landings, id);
  if (!retry || mergedCount > 0 || !isFirstOfBatch(pipeline, id)) return false;

  return batchOf(pipeline, id).some(
    (member) => landings.get(member.id)?.condemned !== undefined || strategy.isBarred(pipeline, member),
  );
}

/** The batch's further changes to the same branch, up to the first that needs an unmerged member on another branch. */
function restOfBatch(pipeline: Pipeline, id: string, first: Change): Pick<Land, 'batch'> {
  const batch: Land['later'][number][] = [];
  const elsewhere: string[] = [];

  for (const { id: member, subjects, needs } of batchOf(pipeline, id).slice(1)) {
    const [change, merge] = [changesOf(subjects)[0], speculationOf(pipeline, member).merges[0]];

    if (!change || !merge || !isSameBranch(change, first)) elsewhere.push(member);
    else if (needs.some((need) => elsewhere.includes(need))) break;
    else batch.push({ change, merge });
  }
  return batch.length > 0 ? { batch } : {};
}
