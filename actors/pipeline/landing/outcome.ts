/** Works out what the forge's answer to a merge means for the item. The queue then acts on that. */
import { branchKey, changeKey, patchsetKey, type BranchId, type Change } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { changesOf } from '../../../model/speculation.ts';
import type { ItemResult } from '../../../model/status.ts';
import type { LandAnswer } from '../../../model/work/source.ts';
import { tenantAt } from '../../addresses.ts';
import { batchOf, nameOf } from '../items.ts';
import type { ItemEnding } from '../reporting/ending.ts';
import { rowOf, update, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { isFirstOfBatch, mergeNext } from './merge.ts';

/** A branch that is pushed to faster than a change can be tested would hold the queue for ever. */
export const MAX_BASE_MOVES = 10;

export type MergeAnswer = LandAnswer['landing'];

export type LandingOutcome =
  /** The next change of the item's cycle is being merged. */
  | { readonly action: 'wait' }
  /** The branch has moved since the test. */
  | { readonly action: 'retest' }
  | { readonly action: 'leave'; readonly ending: ItemEnding };

export function takeMergeAnswer(pipeline: Pipeline, item: QueueItem, answer: MergeAnswer): LandingOutcome {
  const { alarms = [], remarks = [], condemned } = rowOf(pipeline.landings, item.id);

  const alarm = answer.outcome === 'merged' ? answer.alarm : alarmOfBatch(pipeline, item);
  if (alarm !== undefined) {
    pipeline.context.log('error', alarm, item.event);
    update(pipeline.landings, item.id, { alarms: [...alarms, alarm] });
  }

  if (answer.outcome === 'merged' && answer.remark !== undefined)
    update(pipeline.landings, item.id, { remarks: [...remarks, answer.remark] });
  if (answer.outcome === 'base-moved' && answer.culprit) condemn(pipeline, item, answer.culprit);

  if (answer.outcome === 'merged') return takeMerge(pipeline, item, answer.commit);
  if (answer.outcome === 'refused') return fail(pipeline, item, answer.reason);
  if (condemned !== undefined) return withdraw(pipeline, item, condemned);
  if (answer.outcome === 'outdated')
    return withdraw(pipeline, item, 'It was updated or closed before it could merge.');
  return retest(pipeline, item);
}

/** The key of a commit in `ownCommits`. */
export function ownCommitKey(branch: BranchId, commit: string): string {
  return `${branchKey(branch)} ${commit}`;
}

/** Describes the risk when an item does not merge after others of its batch have. */
function alarmOfBatch(pipeline: Pipeline, item: QueueItem): string | undefined {
  if (isFirstOfBatch(pipeline, item.id)) return undefined;

  return (
    `The batch of ${nameOf(item)} has merged only up to the change before it, so its branches may be on ` +
    'trees that were not tested. Test them as they are now.'
  );
}

/** The member leaves when its batch is reset. */
function condemn(pipeline: Pipeline, { id }: QueueItem, culprit: { change: string; reason: string }): void {
  for (const member of batchOf(pipeline, id)) {
    if (changesOf(member.subjects).some((change) => changeKey(change) === culprit.change))
      update(pipeline.landings, member.id, { condemned: culprit.reason });
  }
}

function takeMerge(pipeline: Pipeline, item: QueueItem, commit: string): LandingOutcome {
  const changes = changesOf(item.subjects);
  const { mergedCount } = rowOf(pipeline.landings, item.id);
  const change = changes[mergedCount];
  if (change) recordMerge(pipeline, item, change, commit);
  if (mergedCount + 1 >= changes.length) return end(pipeline, item, 'MERGED');

  update(pipeline.landings, item.id, { mergedCount: mergedCount + 1, retry: undefined });
  mergeNext(pipeline, item.id);
  return { action: 'wait' };
}

function recordMerge(pipeline: Pipeline, { event }: QueueItem, change: Change, commit: string): void {
  const { connection, project, branch } = change;

  pipeline.mergedChanges.set(patchsetKey(change), true);
  pipeline.unread.set(branchKey(change), { connection, project, branch, commit });
  pipeline.ownCommits.set(ownCommitKey(change, commit), true);

  if (pipeline.settings.announces.includes('merged'))
    pipeline.context.send(tenantAt(pipeline.tenant), { type: 'merged', change }, event);
}

function retest(pipeline: Pipeline, item: QueueItem): LandingOutcome {
  const baseMoves = rowOf(pipeline.records, item.id).baseMoves + 1;

  if (isPartlyMerged(pipeline, item)) return fail(pipeline, item, 'Someone else moved its branch.');
  if (baseMoves >= MAX_BASE_MOVES)
    return fail(pipeline, item, `Its branch was moved ${baseMoves} times between its test and its merge.`);

  update(pipeline.records, item.id, { baseMoves });
  pipeline.landings.delete(item.id);
  return { action: 'retest' };
}

function withdraw(pipeline: Pipeline, item: QueueItem, reason: string): LandingOutcome {
  return isPartlyMerged(pipeline, item)
    ? fail(pipeline, item, reason)
    : end(pipeline, item, 'DEQUEUED', reason);
}

function isPartlyMerged({ landings }: Pipeline, { id }: QueueItem): boolean {
  return rowOf(landings, id).mergedCount > 0;
}

function fail(pipeline: Pipeline, item: QueueItem, cause: string): LandingOutcome {
  const merged = changesOf(item.subjects).map(({ label }) => label);
  const unmerged = merged.splice(rowOf(pipeline.landings, item.id).mergedCount);

  const partly =
    `Only a part of this dependency cycle has merged: ${merged.join(', ')}. ` +
    `The branches may be broken until ${unmerged.join(', ')} merges too. ${unmerged[0] ?? ''}: ${cause}`;
  return end(pipeline, item, 'MERGE_FAILURE', merged.length > 0 ? partly : cause);
}

function end(pipeline: Pipeline, { id }: QueueItem, result: ItemResult, cause?: string): LandingOutcome {
  const buildset = rowOf(pipeline.buildsets, id);
  invariant(buildset.phase === 'landing', 'Only an item that is landing gets an answer from the forge.');

  const { alarms = [], remarks = [] } = rowOf(pipeline.landings, id);
  const reason = [...alarms.map((alarm) => `ALARM: ${alarm}`), ...remarks, cause ?? []].flat().join('\n\n');
  const hasReason = alarms.length + remarks.length > 0 || cause !== undefined;
  return { action: 'leave', ending: { ...buildset.verdict, result, ...(hasReason && { reason }) } };
}
