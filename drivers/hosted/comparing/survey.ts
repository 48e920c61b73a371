/** A survey is one comparison of a project's changes: a listing, and then a reading of each change that may differ. */
import type { CompareTask } from '../delivery.ts';
import { CLOCK_SLACK_MS, seenOf, type SeenChange } from './differences.ts';
import type { ListedChange, ProjectFacts } from './forge.ts';
import { firstLookMsOf, type Seen, type SeenProject } from './seen.ts';

export interface Survey {
  readonly project: string;
  readonly listed: readonly ListedChange[];
  readonly listedAtMs: number;
  /** The changes that are still to be read, in order. */
  readonly due: { readonly task: CompareTask; readonly listed?: ListedChange }[];
}

export function firstLookAt(
  { defaultBranch, nowMs }: ProjectFacts,
  listed: readonly ListedChange[],
): SeenProject {
  const lastOld = listed.reduce((highest, { number }) => Math.max(highest, number), 0);
  const updatedAt = timeText(nowMs - CLOCK_SLACK_MS);
  return { defaultBranch, lastOld, updatedAt, firstLookAt: timeText(nowMs), hasUnreadChanges: true };
}

/** What has happened lately is read first, in the order in which it happened, and the old changes after it. */
export function planSurvey(
  seen: Seen,
  project: string,
  facts: ProjectFacts,
  all: readonly ListedChange[],
): Survey {
  const { nowMs: listedAtMs, spareReads = Infinity } = facts;
  const known = seen.project(project);
  const before = ({ number }: ListedChange) => seen.change({ project, number });
  const isOld = (one: ListedChange) =>
    !before(one) && known !== undefined && Date.parse(one.updatedAt) < firstLookMsOf(known);

  const listed = all
    .filter((one) => one.isOpen || !isOld(one))
    .sort((a, b) => Date.parse(a.updatedAt) - Date.parse(b.updatedAt) || a.number - b.number);
  const recent = listed.filter((one) => !isOld(one) && mayDiffer(one, before(one)));
  const old = listed.filter(isOld).slice(0, Math.max(0, spareReads));

  const taskOf = (number: number, updatedAt = ''): CompareTask => {
    return { about: 'look', project, number, isNew: false, updatedAt, listedAtMs };
  };
  const entryOf = (one: ListedChange) => ({ task: taskOf(one.number, one.updatedAt), listed: one });
  const watched = seen
    .watched(project)
    .filter((number) => !recent.some((one) => one.number === number))
    .map((number) => ({ task: taskOf(number) }));

  return { project, listed, listedAtMs, due: [...recent.map(entryOf), ...watched, ...old.map(entryOf)] };
}

function mayDiffer(listed: ListedChange, before: SeenChange | undefined): boolean {
  if (!before || before.updatedAt !== listed.updatedAt || before.closed === listed.isOpen) return true;
  return listed.isOpen && (listed.outline !== undefined || !before.isSettled);
}

/** True if the forge shows, at no cost, that the change is as it was seen. */
export async function looksTheSame(listed: ListedChange | undefined, before?: SeenChange): Promise<boolean> {
  if (!before || !listed?.outline) return false;

  const textOf = ({ isSettled, ...compared }: SeenChange) => JSON.stringify(compared);
  return textOf(seenOf(await listed.outline(), before)) === textOf(before);
}

/**
 * Moves the time from which the next survey lists. A poll's answer can be discarded, so the position is asked what
 * has been read. `isDeferred` says whether a change is stored to be read later.
 */
export function finishSurvey(seen: Seen, survey: Survey, isDeferred: (number: number) => boolean): void {
  const { project, listed, listedAtMs } = survey;
  const known = seen.project(project);
  const isRead = ({ number, updatedAt }: ListedChange) =>
    Date.parse(seen.change({ project, number })?.updatedAt ?? '') >= Date.parse(updatedAt) ||
    isDeferred(number);
  if (!known || !listed.every(isRead)) return;

  const latestMs = Date.parse(listed.at(-1)?.updatedAt ?? known.updatedAt);
  const sinceMs = Math.max(Date.parse(known.updatedAt), Math.min(latestMs, listedAtMs - CLOCK_SLACK_MS));
  seen.setProject(project, { ...known, updatedAt: timeText(sinceMs), hasUnreadChanges: undefined });
}

function timeText(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+/, '');
}
