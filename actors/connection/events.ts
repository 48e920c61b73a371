/** Turns the forge's notices into events, and hands them to the tenants in the forge's order. */
import { isTestRef } from '../../model/builds/test-branch.ts';
import { changeKey } from '../../model/change.ts';
import type { ChangeNotice, ForgeEvent, Notice } from '../../model/event.ts';
import { observe } from '../../model/facts.ts';
import type { Polled } from '../../model/work/source.ts';
import { EXTERNAL, sourceQueue, tenantAt } from '../addresses.ts';
import { cacheChange, mention, unmention } from './cache.ts';
import { mayBeOld } from './catching-up.ts';
import { hasRelatives } from './relatives.ts';
import type { ConnectionActor, PendingNotice } from './state.ts';

export function acceptNotice(connection: ConnectionActor, notice: Notice): void {
  if (notice.kind === 'ref' && isTestRef(notice.ref)) return;

  const event = connection.context.newId();
  const receivedAtMs = connection.context.nowMs;
  const mustRead = notice.kind === 'change' && !notice.change;
  const stamp = mustRead ? readChange(connection, notice, event) : connection.pollStamp.get();
  const origin = { event, stamp, receivedAtMs, ...(mayBeOld(connection, notice) && { mayBeOld: true }) };

  if (notice.kind === 'ref') return connection.pending.push({ ...origin, notice });

  // The change is cached before any event of this poll is forwarded, so changes pushed together find one another.
  const { change, ...bare } = notice;
  if (change) cacheChange(connection, change, stamp);
  mention(connection, changeKey(notice));
  connection.pending.push({ ...origin, notice: bare });
}

export function forwardStatuses({ name, tellsOfStatuses, context }: ConnectionActor, polled: Polled): void {
  const { withNewStatus: commits = [] } = polled;
  if (commits.length > 0 && tellsOfStatuses.get())
    context.send(EXTERNAL, { type: 'statuses-posted', connection: name, commits });
}

/** Asks the source for a notice's change. The query begins after the event, so its answer is at least as new. */
function readChange(connection: ConnectionActor, { project, number }: ChangeNotice, event: string): number {
  const stamp = connection.nextStamp();
  const change = { connection: connection.name, project, number };

  connection.queries.set(String(stamp), 'open');
  connection.context.request(sourceQueue(connection.name), { type: 'read-change', change, stamp }, event);
  return stamp;
}

/** Forwards pending notices as events, up to the first whose change is still being read. */
export function forwardReady(connection: ConnectionActor): void {
  const { pending, queries } = connection;

  for (let next = pending.peek(); next && queries.get(String(next.stamp)) !== 'open'; next = pending.peek()) {
    const event = queries.has(String(next.stamp)) ? undefined : eventOf(connection, next);
    if (event) forward(connection, event, next);

    pending.shift();
    queries.delete(String(next.stamp));
    if (next.notice.kind === 'change') unmention(connection, changeKey(next.notice));
  }
}

function eventOf(connection: ConnectionActor, { event: id, notice }: PendingNotice): ForgeEvent | undefined {
  if (notice.kind === 'ref') return { ...notice, id };

  const known = connection.cache.get(changeKey(notice));
  return known && { ...notice, id, change: known.change };
}

function forward(connection: ConnectionActor, event: ForgeEvent, pending: PendingNotice): void {
  const { context } = connection;
  const { receivedAtMs = context.nowMs } = pending;
  const related = event.kind === 'change' && hasRelatives(connection, event.change);
  const label = event.kind === 'change' ? event.change.label : `${event.project} ${event.ref}`;
  const times = { receivedAtMs, forwardedAtMs: context.nowMs, ...(pending.mayBeOld && { mayBeOld: true }) };

  const change = event.kind === 'change' ? label : undefined;
  context.log('info', `${event.type}: ${label}`, event.id, { change });
  const sinceReceivedMs = context.nowMs - receivedAtMs;
  observe(context, { type: 'event-forwarded', eventType: event.type, label, sinceReceivedMs }, event.id);

  for (const tenant of connection.tenants.get())
    context.send(tenantAt(tenant), { type: 'event', event, related, times }, event.id);
}
