import { z } from 'zod';

import type { ReportAction } from '../../model/pipeline.ts';
import { flag, mapping, strings, text } from './fields.ts';
import { batchFields, mergeFreezesSchema } from './policies.ts';

export const REPORT_ACTIONS: readonly ReportAction[] = [
  'enqueue',
  'start',
  'success',
  'failure',
  'merge-conflict',
  'config-error',
  'no-jobs',
  'dequeue',
  'disabled',
];

/** Such a mapping has connections as its keys. Each connection's driver has the schema for the value. */
const byConnection = mapping().optional();
const reporters = Object.fromEntries(REPORT_ACTIONS.map((action) => [action, byConnection]));

const positive = z.int().min(1);
const growth = z.enum(['linear', 'exponential']);

export const pipelineSchema = z.strictObject({
  name: z.string(),
  description: text,
  manager: z.enum(['independent', 'dependent', 'supercedent', 'serial']),
  precedence: z.enum(['high', 'normal', 'low']).default('normal'),
  supercedes: strings,
  'post-review': flag,
  'dequeue-on-new-patchset': flag,
  'ignore-dependencies': flag,
  'allow-other-connections': flag,
  'allow-parameters': flag,
  'disable-after-consecutive-failures': positive.optional(),

  trigger: byConnection,
  require: byConnection,
  reject: byConnection,
  ...(reporters as Record<ReportAction, typeof byConnection>),

  'enqueue-message': z.string().default(''),
  'start-message': z.string().default('Starting {pipeline.name} jobs.'),
  'success-message': z.string().default('Build succeeded.'),
  'failure-message': z.string().default('Build failed.'),
  'merge-conflict-message': z
    .string()
    .default(
      'Merge Failed.\n\nThis change, or one that it depends on, does not merge into its branch. ' +
        'Rebase it and propose it again.',
    ),
  'no-jobs-message': z.string().default(''),
  'dequeue-message': z.string().default('Build canceled.'),
  'footer-message': z.string().default(''),
  'v2-report': z.strictObject({ 'job-names': flag, times: flag }).optional(),

  window: z.int().min(0).default(20),
  'window-floor': positive.default(3),
  'window-ceiling': z.union([positive, z.null()]).optional(),
  'window-increase-type': growth.default('linear'),
  'window-increase-factor': positive.default(1),
  'window-decrease-type': growth.default('exponential'),
  'window-decrease-factor': positive.default(2),

  ...batchFields,
  freezes: mergeFreezesSchema.optional(),
});

export type PipelineSettings = z.output<typeof pipelineSchema>;
