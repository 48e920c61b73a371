/**
 * After a restore, the position in the forge's history is that of the backup. The old site may have handled the events
 * that the connection finds until it has caught up, so those are marked `mayBeOld`.
 */
import type { Notice } from '../../model/event.ts';
import { ALL_PROJECTS, type Polled } from '../../model/work/source.ts';
import type { ConnectionActor } from './state.ts';

export function beginCatchingUp({ catchUp, pollStamp }: ConnectionActor): void {
  catchUp.set({ staleStamp: pollStamp.get() });
}

export function mayBeOld({ catchUp }: ConnectionActor, { project }: Notice): boolean {
  const current = catchUp.get();
  return current !== undefined && (current.projects?.includes(project) ?? true);
}

/** Call this after the poll's notices are accepted, and before the position advances. */
export function trackCatchUp(connection: ConnectionActor, { unread = [], taken = 0 }: Polled): void {
  const { catchUp, pollStamp, deliveries } = connection;
  const current = catchUp.get();
  if (!current || current.staleStamp === pollStamp.get() || unread.includes(ALL_PROJECTS)) return;
  // Webhooks that were stored before the backup may still be waiting.
  if (!current.projects && deliveries.size > taken) return;

  const projects = unread.filter((project) => current.projects?.includes(project) ?? true);
  if (projects.length === 0) catchUp.set(undefined);
  else if (projects.length !== current.projects?.length) catchUp.set({ ...current, projects });
}
