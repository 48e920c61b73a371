/** Events that the gate itself emits. The driver keeps Zuul's name, because pipelines use it. */
import { z } from 'zod';
import type { Dialect, FilterRule } from '../../config/dialect.ts';
import type { Condition } from '../../model/condition.ts';
import { flag, neverMerges, oneOrMore, patterns } from '../schema.ts';

/** Their keys are a forge's, so only the shape is known here. */
const approvals = oneOrMore(z.record(z.string(), z.json())).optional();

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
  toCondition({ event, pipeline = [] }) {
    const isEvent: Condition = { any: event.map((type) => ({ fact: 'type', is: type })) };
    const isPipeline: Condition = { any: pipeline.map((matches) => ({ fact: 'pipeline', matches })) };
    return pipeline.length > 0 ? { all: [isEvent, isPipeline] } : isEvent;
  },
  deprecations: (entry) =>
    (['require', 'reject'] as const)
      .filter((kind) => entry[`${kind}-approval`])
      .map((kind) => ({
        key: `${kind}-approval`,
        message: `"${kind}-approval" is deprecated. Put the approval under the pipeline's "${kind}" instead.`,
      })),
};

export const zuulDialect: Dialect = {
  trigger,
  reporter: { schema: z.strictObject({ 'image-built': flag, 'image-validated': flag }), merges: neverMerges },
};
