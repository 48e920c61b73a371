/** Makes an item, at the end of its queue. */
import { changesOf } from '../../model/speculation.ts';
import { QUEUE_ITEM, tenantAt } from '../addresses.ts';
import { dequeue } from './departure.ts';
import { nameOf, register } from './entries.ts';
import { observeEntry } from './facts.ts';
import { askForLanes } from './lanes.ts';
import type { Offer } from './messages.ts';
import { parkIfFrozen } from './parking.ts';
import { placeOf } from './placement.ts';
import { append } from './queues.ts';
import { announce } from './reports.ts';
import { rowOf, type Entry, type Pipeline } from './state.ts';

/** `joining` names the queue of what it needs, which a reconfiguration may have made another than its own. */
export function enter(
  pipeline: Pipeline,
  { event, hops = 0, times }: Offer,
  contents: Pick<Entry, 'subjects' | 'carried' | 'needs'>,
  joining?: string,
): void {
  const { context, spec, tenant } = pipeline;
  const id = context.newId();
  const place = placeOf(pipeline, contents.subjects[0]);
  const queue = spec.manager === 'independent' ? id : (joining ?? place.key);
  if (spec.manager === 'supercedent') dropWaiting(pipeline, queue);

  const origin = { id, event, enqueuedAtMs: context.nowMs, receivedAtMs: times?.receivedAtMs };
  const actor = context.spawn(QUEUE_ITEM, id, { ...origin, tenant, pipeline: spec.name });
  const entry = { ...origin, actor, queue, ...contents };
  register(pipeline, entry);
  append(pipeline, entry);
  askForLanes(pipeline, entry);

  context.log('info', `${nameOf(entry)} entered ${spec.name}.`, event, { change: nameOf(entry) });
  observeEntry(pipeline, times);
  announce(pipeline, entry, 'enqueue');
  parkIfFrozen(pipeline, entry);

  const changes = changesOf(entry.subjects);
  if (changes.length > 0 && pipeline.settings.announces.includes('enqueued')) {
    context.send(tenantAt(tenant), { type: 'enqueued', pipeline: spec.name, changes, hops });
  }
}

/** A supercedent queue holds the item that is being tested, and the latest one. */
function dropWaiting(pipeline: Pipeline, key: string): void {
  const waiting = pipeline.queues.get(key)?.frontier;
  if (waiting !== undefined)
    dequeue(pipeline, rowOf(pipeline.entries, waiting), 'A later item superseded it.');
}
