/**
 * After a restore, the position in the forge's history is that of the backup. What the connection finds until it has
 * caught up may have been handled by the old site, and is marked so.
 */
import type { Notice } from '../../model/event.ts';
import { ALL_PROJECTS, type Polled } from '../../model/work/source.ts';
import type { Connection } from './state.ts';

export interface CatchUp {
  /** The projects that are behind. Absent until the source has said which. */
  readonly projects?: readonly string[];
  /** The answer to a poll of this stamp may be older than the backup, and shows nothing of the forge as it is now. */
  readonly staleStamp: number;
}

export function beginCatchingUp({ catchUp, pollStamp }: Connection): void {
  catchUp.set({ staleStamp: pollStamp.get() });
}

export function mayBeOld({ catchUp }: Connection, { project }: Notice): boolean {
  const current = catchUp.get();
  return current !== undefined && (current.projects?.includes(project) ?? true);
}

/** Call after the answer's notices are accepted, and before its position is. */
export function noteProgress(
  { catchUp, pollStamp, deliveries }: Connection,
  { unread = [], taken = 0 }: Polled,
): void {
  const current = catchUp.get();
  if (!current || current.staleStamp === pollStamp.get() || unread.includes(ALL_PROJECTS)) return;
  // Webhooks that were stored before the backup may still be waiting.
  if (!current.projects && deliveries.size > taken) return;

  const projects = unread.filter((project) => current.projects?.includes(project) ?? true);
  if (projects.length === 0) catchUp.set(undefined);
  else if (projects.length !== current.projects?.length) catchUp.set({ ...current, projects });
}
