/** A time in which nothing merges to some branches. */
import type { Pattern } from './condition.ts';
import { nextTimeMs } from './schedule.ts';
import { formatTime } from './values/time.ts';

/** A pipeline may have this many merge freezes in its configuration, and as many again from operators. */
export const MAX_FREEZES = 50;
export const MAX_REASON_LENGTH = 500;

export interface MergeFreeze {
  readonly reason: string;
  /** Without `projects` or `branches`, the freeze applies to all of them. */
  readonly projects?: readonly string[];
  readonly branches?: readonly Pattern[];
  /** A change whose subject matches is urgent, and merges all the same. */
  readonly unlessSubject?: Pattern;
  readonly fromMs?: number;
  readonly untilMs?: number;
  /** A freeze that repeats has these two cron expressions in place of the two times. */
  readonly repeats?: { readonly from: string; readonly until: string };
}

/** The present or the next period of a merge freeze. */
export interface FreezeStatus extends Omit<MergeFreeze, 'repeats'> {
  /** Only a freeze that an operator has ordered has an id. */
  readonly id?: string;
  readonly isOn: boolean;
}

/** A freeze is named by the start of the id of the command that ordered it. */
export function freezeIdOf(command: string): string {
  return command.slice(0, 8);
}

/** A freeze that could stop no merge would only seem to hold. */
export function faultInFrozenBranch({ regex, negate }: Pattern): string | undefined {
  if (negate || !/^\^?refs\/(tags|for|remotes|changes|pull|merge-requests)\/[^|]*$/.test(regex))
    return undefined;
  return `"${regex}" names no branch, and changes merge only to branches. Write a pattern such as ^main$.`;
}

/** Returns nothing for a freeze that is over for good. */
export function statusOf({ repeats, ...freeze }: MergeFreeze, nowMs: number): FreezeStatus | undefined {
  if (!repeats) {
    const { fromMs = -Infinity, untilMs = Infinity } = freeze;
    return nowMs < untilMs ? { ...freeze, isOn: fromMs <= nowMs } : undefined;
  }

  const [fromMs, untilMs] = [repeats.from, repeats.until].map((cron) => nextTimeMs({ cron }, nowMs));
  if (fromMs === undefined || untilMs === undefined) return undefined;
  return untilMs < fromMs ? { ...freeze, isOn: true, untilMs } : { ...freeze, isOn: false, fromMs, untilMs };
}

export function describeFreeze({ isOn, projects, branches, fromMs, untilMs, reason }: FreezeStatus): string {
  const patterns = branches?.map(({ regex, negate }) => (negate ? `all but ${regex}` : regex));
  const parts = [
    'Merges',
    patterns && `to ${patterns.join(' or ')}`,
    projects && `in ${projects.join(', ')}`,
    isOn || fromMs === undefined ? 'are frozen' : `will be frozen from ${formatTime(fromMs)}`,
    untilMs !== undefined && `until ${formatTime(untilMs)}`,
  ];
  return `${parts.filter(Boolean).join(' ')}: ${reason}`;
}
