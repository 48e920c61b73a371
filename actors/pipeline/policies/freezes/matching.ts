/** Decides whether a merge freeze stops an item. */
import { matches } from '../../../../config/regex/index.ts';
import type { Change } from '../../../../model/change.ts';
import type { Pattern } from '../../../../model/condition.ts';
import type { FreezeStatus } from '../../../../model/merge-freeze.ts';
import { changesOf } from '../../../../model/speculation.ts';
import { rowOf, type QueueItem } from '../../state.ts';
import type { Pipeline } from '../../strategy.ts';
import type { FreezeTables } from './tables.ts';

export function freezeOn(
  pipeline: Pipeline,
  { calendar }: FreezeTables,
  item: QueueItem,
): FreezeStatus | undefined {
  if (rowOf(pipeline.records, item.id).isUrgent) return undefined;
  return calendar
    .get()
    .freezes.find(
      (freeze) => freeze.isOn && changesOf(item.subjects).some((change) => stops(freeze, change)),
    );
}

function stops({ projects, branches, unlessSubject }: FreezeStatus, change: Change): boolean {
  return (
    (projects?.includes(change.project) ?? true) &&
    (branches?.some((pattern) => coversBranch(pattern, change.branch)) ?? true) &&
    !(unlessSubject && matches(unlessSubject, change.subject))
  );
}

/** Only a pattern that mentions `refs/` is tried on the branch's full ref. Otherwise `re` would match every branch. */
function coversBranch({ regex, negate }: Pattern, branch: string): boolean {
  const names = regex.includes('refs/') ? [branch, `refs/heads/${branch}`] : [branch];
  return names.some((name) => matches({ regex, negate: false }, name)) !== negate;
}
