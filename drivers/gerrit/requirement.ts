import { z } from 'zod';

import { containsOneOf, currentPatchset, has, is, isOneOf, type OptionalCondition } from '../conditions.ts';
import { flag, patterns, words } from '../schema.ts';
import { approvals, voteConditions } from '../votes.ts';

/** The conditions that `require` and `reject` can place on a change. */
export const changeFilter = z.strictObject({
  approval: approvals,
  open: flag,
  'current-patchset': flag,
  wip: flag,
  status: words,
  hashtags: patterns,
});

export function testsOf(filter: z.output<typeof changeFilter>): OptionalCondition[] {
  return [
    ...voteConditions(filter.approval),
    is('open', filter.open),
    is('wip', filter.wip),
    isOneOf('status', filter.status),
    currentPatchset(filter['current-patchset']),
    ...(filter.hashtags ?? []).map((pattern) => has('hashtags', containsOneOf('value', [pattern]))),
  ];
}
