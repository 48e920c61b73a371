import { z } from 'zod';
import type { FilterRule, ReporterRule, RequirementRule } from '../../config/dialect.ts';
import type { Condition } from '../../model/condition.ts';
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
    any: entry.event.map((event): Condition => {
      const fact = filterOf(event);
      const isEvent = { fact: 'type', is: event };
      const choices = (entry[fact] ?? []).map((matches) => ({ fact, matches }));
      const ignoresDeletes = event === 'ref-updated' && entry['ignore-deletes'] !== false;

      const filters = [
        ...(choices.length > 0 ? [{ any: choices }] : []),
        ...(ignoresDeletes ? [{ not: { fact: 'deleted', is: true } }] : []),
      ];
      return filters.length > 0 ? { all: [isEvent, ...filters] } : isEvent;
    }),
  }),
};

const FACTS = ['approved', 'open', 'merged'] as const;

const factsSchema = z.strictObject({ approved: flag, open: flag, merged: flag });

type Facts = z.output<typeof factsSchema>;

function testsOf(facts: Facts): Condition[] {
  return FACTS.flatMap((fact) => (facts[fact] === undefined ? [] : [{ fact, is: facts[fact] }]));
}

export const requirement: RequirementRule<Facts> = {
  schema: factsSchema,
  toCondition: (facts) => ({ all: testsOf(facts) }),
};

export const rejection: RequirementRule<Facts> = {
  schema: factsSchema,
  toCondition: (facts) => ({ any: testsOf(facts) }),
};

export const reporter: ReporterRule<{ merge?: boolean }> = {
  schema: z.strictObject({ merge: flag }),
  merges: ({ merge }) => merge === true,
};
