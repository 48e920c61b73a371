/** Events that the gate itself emits. The driver keeps Zuul's name, because pipelines use it. */
import { z } from 'zod';
import type { FilterRule } from '../../config/dialect.ts';
import { allOf, anyOf, changeCondition, has, isOneOf, matchesOneOf, not } from '../conditions.ts';
import type { Driver } from '../driver.ts';
import { flag, oneOrMore, patterns } from '../schema.ts';
import { approvals, voteConditions } from '../votes.ts';

const triggerSchema = z.strictObject({
  event: oneOrMore(
    z.enum(['parent-change-enqueued', 'project-change-merged', 'image-build', 'image-validate']),
  ),
  pipeline: patterns,
  debug: flag,

  'require-approval': approvals,
  'reject-approval': approvals,
});

const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  toCondition(entry) {
    const filters = { require: entry['require-approval'], reject: entry['reject-approval'] };
    const ofVotes = changeCondition(filters, voteConditions);

    // With no change, the question is only whether the pipeline listens for such events.
    const unasked = not(has('change', allOf()));
    return allOf(
      isOneOf('type', entry.event),
      matchesOneOf('pipeline', entry.pipeline),
      ofVotes && anyOf(unasked, ofVotes),
    );
  },
  deprecations: (entry) =>
    (['require', 'reject'] as const)
      .filter((kind) => entry[`${kind}-approval`])
      .map((kind) => ({
        key: `${kind}-approval`,
        message: `"${kind}-approval" is deprecated. Put the approval under the pipeline's "${kind}" instead.`,
      })),
};

export const zuulDriver: Driver = {
  name: 'zuul',
  trigger,
  reporter: { schema: z.strictObject({ 'image-built': flag, 'image-validated': flag }) },
};
