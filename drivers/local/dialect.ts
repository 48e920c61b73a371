import { z } from 'zod';
import type { FilterRule, ReporterRule } from '../../config/dialect.ts';
import { allOf, is, matchesOneOf, notDeleted, requireAndReject } from '../conditions.ts';
import { flag, oneOrMore, patterns } from '../schema.ts';

const EVENTS = [
  'change-proposed',
  'change-approved',
  'change-unapproved',
  'change-abandoned',
  'change-merged',
  'ref-updated',
] as const;

export type LocalEventType = (typeof EVENTS)[number];

/** Names the one filter that applies to an event, which is also the name of the fact that it tests. */
function filterOf(event: LocalEventType): 'ref' | 'branch' {
  return event === 'ref-updated' ? 'ref' : 'branch';
}

const MISPLACED = {
  branch: '"branch" filters events of changes. For ref-updated write "ref", such as ^refs/heads/main$',
  ref: '"ref" filters only ref-updated. For events of changes write "branch", such as ^main$',
};

const triggerSchema = z
  .strictObject({ event: oneOrMore(z.enum(EVENTS)), branch: patterns, ref: patterns, 'ignore-deletes': flag })
  .superRefine((entry, context) => {
    // Ignoring such a filter would let in the very events that it was written to keep out.
    for (const filter of ['branch', 'ref'] as const) {
      if (entry[filter] && !entry.event.some((event) => filterOf(event) === filter)) {
        context.addIssue({ code: 'custom', path: [filter], message: MISPLACED[filter] });
      }
    }
  });

export const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  toCondition: (entry) => ({
    any: entry.event.map((event) => {
      const fact = filterOf(event);
      const isEvent = { fact: 'type', is: event };
      const filters = [
        matchesOneOf(fact, entry[fact]),
        event === 'ref-updated' ? notDeleted(entry['ignore-deletes']) : undefined,
      ];
      return filters.some(Boolean) ? allOf(isEvent, ...filters) : isEvent;
    }),
  }),
};

export const requirements = requireAndReject(
  z.strictObject({ approved: flag, open: flag, merged: flag }),
  ({ approved, open, merged }) => [is('approved', approved), is('open', open), is('merged', merged)],
);

export const reporter: ReporterRule<{ merge?: boolean }> = {
  schema: z.strictObject({ merge: flag }),
  merges: ({ merge }) => merge === true,
};
