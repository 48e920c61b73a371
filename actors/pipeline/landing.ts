/** Asks the forge to merge the head of a queue, exactly as it was tested, and acts on the answer. */
import { branchKey, changeKey, patchsetKey, type Change } from '../../model/change.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { RetryPolicy } from '../../model/faults/retry-policy.ts';
import { changesOf, isSameBranch } from '../../model/speculation.ts';
import type { Land, LandAnswer } from '../../model/work/source.ts';
import { sourceQueue, tenantAt } from '../addresses.ts';
import { noteOwnCommit, replayDeferredMoves } from './branch-moves.ts';
import { dequeue, leave, type Ending } from './departure.ts';
import { batchOf, entriesIn, nameOf } from './entries.ts';
import { freezeOn } from './freezes.ts';
import { parkIfFrozen } from './parking.ts';
import { askForRefit } from './refit.ts';
import { reportersOf } from './reports.ts';
import { rewind } from './rewinding.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';
import { growWindow } from './window.ts';

/** A branch that is pushed to faster than a change can be tested would hold the queue for ever. */
export const MAX_BASE_MOVES = 10;

const retryPolicy = new RetryPolicy();

/** Nothing, unless the pipeline merges every one of the item's changes. */
export function mergeOptionsOf(pipeline: Pipeline, { subjects }: Entry): JsonObject[] | undefined {
  const mergers = reportersOf(pipeline, 'success').filter(({ merges }) => merges);
  const options = changesOf(subjects)
    .flatMap((change) => mergers.find(({ connection }) => connection === change.connection) ?? [])
    .map((merger) => merger.options);
  return options.length === subjects.length ? options : undefined;
}

/** From here on, every item of its batch is past dequeuing. */
export function beginLanding(pipeline: Pipeline, entry: Entry): void {
  for (const member of batchOf(pipeline, entry.id)) {
    update(pipeline.tests, member.id, { phase: 'landing' });
    pipeline.landings.set(member.id, {
      options: mergeOptionsOf(pipeline, member) ?? [],
      mergedCount: 0,
    });
  }

  if (rowOf(pipeline.queues, entry.queue).hasLanes) askForRefit(pipeline, entry);
  else landNext(pipeline, entry.id);
}

export function landNext(pipeline: Pipeline, id: string): void {
  const landing = pipeline.landings.get(id);
  if (!landing) return;

  const { subjects, event } = rowOf(pipeline.entries, id);
  const { merges, modes } = rowOf(pipeline.tests, id);
  const step = landing.mergedCount;
  const [change, merge, mode, options] = [
    changesOf(subjects)[step],
    merges[step],
    modes[step],
    landing.options[step],
  ];
  if (!change || !merge || !mode || !options) throw new Error(`The item ${id} has nothing left to merge.`);

  const by = {
    tenant: pipeline.tenant,
    pipeline: pipeline.spec.name,
    statusUrl: pipeline.settings.statusUrl,
  };
  const later = changesOf(subjects).flatMap((other, index) =>
    index > step && other.connection === change.connection && merges[index]
      ? { change: other, merge: merges[index] }
      : [],
  );
  const request = { type: 'land', item: id, change, merge, mode, options, by, later } as const;
  pipeline.context.request(
    sourceQueue(change.connection),
    { ...request, ...batchAfter(pipeline, id, change), ...(isCalledOff(pipeline, id) && { onlyLook: true }) },
    event,
  );
}

/**
 * True if an item was dequeued or frozen while its merge was failing. An outage can last for hours, and what was
 * stopped in that time must not merge when it ends. A cycle or a batch that has begun to merge is finished all the same.
 */
function isCalledOff(pipeline: Pipeline, id: string): boolean {
  const { retry, mergedCount } = rowOf(pipeline.landings, id);
  const { batch: [first] = [id] } = rowOf(pipeline.tests, id);
  if (!retry || mergedCount > 0 || first !== id) return false;

  return batchOf(pipeline, id).some(
    (member) => pipeline.landings.get(member.id)?.condemned !== undefined || freezeOn(pipeline, member),
  );
}

/** It ends before a change that needs one of the batch on another branch, which has yet to merge. */
function batchAfter(pipeline: Pipeline, id: string, first: Change): Pick<Land, 'batch'> {
  const [batch, elsewhere]: [Land['later'][number][], string[]] = [[], []];

  for (const { id: member, subjects, needs } of batchOf(pipeline, id).slice(1)) {
    const [change, merge] = [changesOf(subjects)[0], rowOf(pipeline.tests, member).merges[0]];

    if (!change || !merge || !isSameBranch(change, first)) elsewhere.push(member);
    else if (needs.some((need) => elsewhere.includes(need))) break;
    else batch.push({ change, merge });
  }
  return batch.length > 0 ? { batch } : {};
}

export function hearOfLanding(pipeline: Pipeline, { item: id, landing: answer }: LandAnswer): void {
  const landing = pipeline.landings.get(id);
  if (!landing) return;
  const entry = rowOf(pipeline.entries, id);

  const alarm = answer.outcome === 'merged' ? answer.alarm : alarmOfBatch(pipeline, entry);
  if (alarm !== undefined) {
    pipeline.context.log('error', alarm, entry.event);
    update(pipeline.landings, id, { alarms: [...(landing.alarms ?? []), alarm] });
  }

  if (answer.outcome === 'merged') takeMerge(pipeline, entry, answer.commit);
  else if (answer.outcome === 'refused') fail(pipeline, entry, answer.reason);
  else if (answer.outcome === 'outdated')
    giveWay(pipeline, entry, 'It was updated or closed before it could merge.');
  else if (landing.condemned !== undefined) giveWay(pipeline, entry, landing.condemned);
  else testAgain(pipeline, entry);

  replayDeferredMoves(pipeline);
}

/** For an item that does not merge after others of its batch have. */
function alarmOfBatch({ tests }: Pipeline, entry: Entry): string | undefined {
  const { batch: [first] = [entry.id] } = rowOf(tests, entry.id);
  if (first === entry.id) return undefined;

  return (
    `The batch of ${nameOf(entry)} has merged only up to the change before it, so its branches may be on ` +
    'trees that were not tested. Test them as they are now.'
  );
}

/** It may have merged all the same, and asking again finds that out. */
export function hearOfLandingError(pipeline: Pipeline, id: string, failure: Failure): void {
  const landing = pipeline.landings.get(id);
  if (!landing) return;

  const decision = retryPolicy.decide(failure, landing.retry, pipeline.context.nowMs);
  if (decision.action === 'give-up') {
    const refusal = { outcome: 'refused', reason: failure.reason } as const;
    return hearOfLanding(pipeline, { type: 'landed', item: id, landing: refusal });
  }
  update(pipeline.landings, id, { retry: decision.state });
  pipeline.context.setTimer(`land ${id}`, decision.delayMs, { type: 'land-again', item: id });
}

function takeMerge(pipeline: Pipeline, entry: Entry, commit: string): void {
  const changes = changesOf(entry.subjects);
  const { mergedCount } = rowOf(pipeline.landings, entry.id);
  const change = changes[mergedCount];
  if (change) noteMerged(pipeline, entry, change, commit);

  if (mergedCount + 1 < changes.length) {
    update(pipeline.landings, entry.id, { mergedCount: mergedCount + 1, retry: undefined });
    return landNext(pipeline, entry.id);
  }

  const [, next] = batchOf(pipeline, entry.id);
  growWindow(pipeline, entry.queue);
  end(pipeline, entry, { result: 'MERGED' });
  // Not even a pause may leave a branch in the middle of a batch.
  if (next) landNext(pipeline, next.id);

  // An item of the same change can have entered while this one was past stopping.
  for (const merged of changes) {
    for (const twin of entriesIn(pipeline, pipeline.bySubject, changeKey(merged))) {
      const isTested = changesOf(twin.subjects).some((own) => changeKey(own) === changeKey(merged));
      if (isTested) dequeue(pipeline, twin, 'It has merged.', { hasMerged: true });
    }
  }
}

function noteMerged(pipeline: Pipeline, { event }: Entry, change: Change, commit: string): void {
  const { connection, project, branch } = change;
  const moved = { connection, project, branch, commit };

  pipeline.mergedChanges.set(patchsetKey(change), true);
  pipeline.unread.set(branchKey(moved), moved);
  noteOwnCommit(pipeline, moved);

  if (pipeline.settings.announces.includes('merged')) {
    pipeline.context.send(tenantAt(pipeline.tenant), { type: 'merged', change }, event);
  }
}

function testAgain(pipeline: Pipeline, entry: Entry): void {
  const baseMoves = rowOf(pipeline.tallies, entry.id).baseMoves + 1;

  if (isPartlyMerged(pipeline, entry)) return fail(pipeline, entry, 'Someone else moved its branch.');
  if (baseMoves >= MAX_BASE_MOVES) {
    return fail(pipeline, entry, `Its branch was moved ${baseMoves} times between its test and its merge.`);
  }

  update(pipeline.tallies, entry.id, { baseMoves });
  pipeline.landings.delete(entry.id);
  rewind(pipeline, entry.id, { cause: 'branch-moved' });
  // A freeze that began during the merge could not stop it then.
  parkIfFrozen(pipeline, entry);
}

function giveWay(pipeline: Pipeline, entry: Entry, reason: string): void {
  const { condemned = reason } = rowOf(pipeline.landings, entry.id);
  if (isPartlyMerged(pipeline, entry)) fail(pipeline, entry, condemned);
  else end(pipeline, entry, { result: 'DEQUEUED', reason: condemned });
}

function isPartlyMerged({ landings }: Pipeline, { id }: Entry): boolean {
  return rowOf(landings, id).mergedCount > 0;
}

function fail(pipeline: Pipeline, entry: Entry, cause: string): void {
  const labels = changesOf(entry.subjects).map(({ label }) => label);
  const unmerged = labels.splice(rowOf(pipeline.landings, entry.id).mergedCount);

  const partly =
    `Only a part of this dependency cycle has merged: ${labels.join(', ')}. ` +
    `The branches may be broken until ${unmerged.join(', ')} merges too. ${unmerged[0] ?? ''}: ${cause}`;
  end(pipeline, entry, { result: 'MERGE_FAILURE', reason: labels.length > 0 ? partly : cause });
}

function end(pipeline: Pipeline, entry: Entry, ending: Pick<Ending, 'result' | 'reason'>): void {
  const { alarms = [] } = rowOf(pipeline.landings, entry.id);
  const reason = [...alarms.map((alarm) => `ALARM: ${alarm}`), ending.reason ?? []].flat().join('\n\n');
  const { verdict } = rowOf(pipeline.tests, entry.id);
  leave(pipeline, entry, { ...verdict, ...ending, ...(reason && { reason }) });
}
