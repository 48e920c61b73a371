/**
 * Items that follow one another gather, each merged on the one before, and the last runs the jobs of all.
 * A batch that fails is split, and those behind it wait for the outcome.
 */
import { isDeepStrictEqual } from 'node:util';
import { observe } from '../../model/facts.ts';
import { batchOf } from './entries.ts';
import { mergeOptionsOf } from './landing.ts';
import { lanesIn } from './lanes.ts';
import { queueSpecOf } from './placement.ts';
import { rewind } from './rewinding.ts';
import { isSteppedAround, stackFrom } from './speculation.ts';
import { rowOf, update, type Entry, type Pipeline } from './state.ts';

const DEFAULT_WAIT_MS = 5000;

/** The parts of a split run side by side. With more than two, a culprit is found in fewer rounds. */
const PARTS = 4;

function policyOf(pipeline: Pipeline, { subjects }: Entry): { size: number; waitMs: number } {
  const [own, shared] = [queueSpecOf(pipeline, subjects[0])?.batch, pipeline.spec.batch];
  return { size: own?.size ?? shared?.size ?? 1, waitMs: own?.waitMs ?? shared?.waitMs ?? DEFAULT_WAIT_MS };
}

function limitOf(pipeline: Pipeline, entry: Entry): number {
  return Math.min(policyOf(pipeline, entry).size, pipeline.suspects.get(entry.id)?.limit ?? Infinity);
}

/** A dependency cycle is a batch of its own already. */
export function gathers(pipeline: Pipeline, entry: Entry): boolean {
  const isLone = pipeline.spec.manager === 'dependent' && entry.subjects.length === 1;
  return isLone && limitOf(pipeline, entry) > 1 && mergeOptionsOf(pipeline, entry) !== undefined;
}

/**
 * Says whether the item may start on these grounds now. It joins the batch that is gathering just ahead of it, if
 * it can. Any other that it would stand on is started first.
 */
export function batchesAllow(
  pipeline: Pipeline,
  entry: Entry,
  grounds: readonly string[],
  nearest?: string,
): boolean {
  const { gathered } = pipeline;
  const open = grounds.filter((id) => isLastGathered(pipeline, id));
  const closed = open.filter((id) => id !== nearest || !canJoin(pipeline, gatheredUpTo(pipeline, id), entry));

  for (const id of closed) launch(pipeline, gatheredUpTo(pipeline, id));
  if (closed.length > 0 || !isClearOfSuspicion(pipeline, entry.id, grounds)) return false;

  for (const id of open) update(gathered, id, { next: entry.id });
  return true;
}

function canJoin(pipeline: Pipeline, members: readonly Entry[], entry: Entry): boolean {
  const kindOf = ({ id }: Entry) => [pipeline.suspects.get(id)?.split, lanesIn(pipeline, id)];
  return (
    gathers(pipeline, entry) &&
    members.every(
      (member) =>
        members.length < limitOf(pipeline, member) && isDeepStrictEqual(kindOf(member), kindOf(entry)),
    )
  );
}

/** A failed batch is split only once all ahead of it have passed, since one of them may be the cause. */
function isClearOfSuspicion(pipeline: Pipeline, id: string, grounds: readonly string[]): boolean {
  const { suspects, tests } = pipeline;
  if (suspects.size === 0) return true;

  const undecided = grounds
    .flatMap((ground) => [...stackFrom(pipeline, ground)])
    .filter((other) => !['passed', 'landing'].includes(rowOf(tests, other).phase));
  return undecided.every((other) => suspects.get(other)?.split === suspects.get(id)?.split);
}

/** Call once no more items can start. */
export function launchDueBatches(pipeline: Pipeline, key: string): void {
  const { context, gathered, tests } = pipeline;
  let wakeAtMs = Infinity;

  for (const [id, { next }] of gathered.entries().sort(([a], [b]) => a.localeCompare(b))) {
    if (pipeline.entries.get(id)?.queue !== key || !isLastGathered(pipeline, id)) continue;

    const members = gatheredUpTo(pipeline, id);
    const isInterrupted = next !== undefined && tests.has(next);
    const dueAtMs = isInterrupted ? 0 : dueTimeOf(pipeline, members);

    if (dueAtMs <= context.nowMs) launch(pipeline, members);
    else wakeAtMs = Math.min(wakeAtMs, dueAtMs);
  }

  if (wakeAtMs < Infinity)
    context.setTimer(`batch ${key}`, wakeAtMs - context.nowMs, { type: 'wake', queue: key });
  else context.cancelTimer(`batch ${key}`);
}

/** Time in the queue counts as waiting, unless more are about to follow as the window moves on. */
function dueTimeOf(pipeline: Pipeline, members: readonly Entry[]): number {
  const [first] = members;
  if (!first || members.length >= limitOf(pipeline, first) || pipeline.suspects.has(first.id)) return 0;

  const isAnyLeft = !pipeline.tests.has(rowOf(pipeline.queues, first.queue).tail ?? '');
  const sinceMs = isAnyLeft ? rowOf(pipeline.gathered, first.id).atMs : first.enqueuedAtMs;
  return sinceMs + policyOf(pipeline, first).waitMs;
}

function isLastGathered({ gathered, tests }: Pipeline, id: string): boolean {
  const row = gathered.get(id);
  const follower = row?.next === undefined ? undefined : tests.get(row.next);
  return row !== undefined && (!follower || isSteppedAround(follower));
}

function gatheredUpTo(pipeline: Pipeline, last: string): Entry[] {
  const members: Entry[] = [];
  for (
    let id: string | undefined = last;
    id !== undefined && pipeline.gathered.has(id);
    id = pipeline.tests.get(id)?.testedOn
  )
    members.unshift(rowOf(pipeline.entries, id));
  return members;
}

function launch(pipeline: Pipeline, members: readonly Entry[]): void {
  const { context, gathered, tests } = pipeline;
  const carrier = members.at(-1);
  if (!carrier) return;

  const riders = members.slice(0, -1).map(({ id }) => rowOf(gathered, id).rider);
  const batch = riders.length > 0 ? members.map(({ id }) => id) : undefined;

  // Until the last has told of its jobs, those behind cannot know whether one of them holds them back.
  for (const { id } of members) {
    update(tests, id, { phase: id === carrier.id ? 'preparing' : 'riding', batch });
    gathered.delete(id);
  }

  const { generation } = rowOf(tests, carrier.id);
  context.send(carrier.actor, { type: 'run-batch', generation, riders }, carrier.event);
  observe(context, { type: 'batch-started', changes: members.length });
}

export function splitBatch(pipeline: Pipeline, id: string, job: string | undefined): void {
  const members = batchOf(pipeline, id);
  rewind(pipeline, id, { cause: 'failure', job });

  const suspect = { split: pipeline.nextNumber(), limit: Math.ceil(members.length / PARTS) };
  for (const member of members) pipeline.suspects.set(member.id, suspect);
  observe(pipeline.context, { type: 'batch-split' });
}
