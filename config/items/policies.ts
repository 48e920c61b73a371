/** Validates the settings of batches, lanes and merge freezes, which Zuul does not have. */
import { z } from 'zod';

import { MAX_FREEZES, MAX_REASON_LENGTH, type MergeFreeze } from '../../model/merge-freeze.ts';
import type { BatchPolicy } from '../../model/pipeline.ts';
import { HOW_TO_WRITE_A_TIME, parseTime } from '../../model/values/time.ts';
import { whyNotLinear } from '../regex/index.ts';
import { patternSchema } from '../regex/schema.ts';
import { faultInSchedule, translateSchedule } from '../schedule.ts';
import { listOfOneOrMore, strings } from './fields.ts';

const MAX_BATCH_SIZE = 100;
const MAX_LANES = 100;
const MAX_LANE_PATHS = 100;

const DAY_SECONDS = 86_400;

export const batchFields = {
  'batch-size': z.int().min(1).max(MAX_BATCH_SIZE).optional(),
  'batch-wait': z.int().min(0).max(DAY_SECONDS).optional(),
};

export function batchOf(settings: { 'batch-size'?: number; 'batch-wait'?: number }): { batch?: BatchPolicy } {
  const { 'batch-size': size, 'batch-wait': seconds } = settings;
  if (size === undefined && seconds === undefined) return {};
  return { batch: { size, waitMs: seconds && 1000 * seconds } };
}

const lanePath = z
  .string()
  .transform((path) => path.replace(/^\.?\//, '').replace(/\/(\*\*)?$/, ''))
  .refine((path) => /^[^^*][^*]*$/.test(path) && path !== '.', {
    error: 'A lane lists files and folders, such as docs/ or README.md. It takes no patterns.',
  });

export const lanesSchema = z
  .record(
    z.string(),
    listOfOneOrMore(lanePath).refine(({ length }) => length <= MAX_LANE_PATHS, {
      error: `A lane has at most ${MAX_LANE_PATHS} paths. Name the folders that hold them.`,
    }),
  )
  .refine((lanes) => Object.keys(lanes).length <= MAX_LANES, {
    error: `A project has at most ${MAX_LANES} lanes. Join some.`,
  });

const quickPattern = patternSchema.superRefine(({ regex }, context) => {
  const message = whyNotLinear(regex);
  if (message) context.addIssue({ code: 'custom', message });
});

const timeOrSchedule = z.string().transform((text, context): number | string => {
  const timeMs = parseTime(text);
  if (timeMs !== undefined) return timeMs;

  const message = /^\d{4}-/.test(text) ? HOW_TO_WRITE_A_TIME : faultInSchedule(text);
  if (message === undefined) return translateSchedule(text).cron;

  context.addIssue({ code: 'custom', message });
  return z.NEVER;
});

const mergeFreezeSchema = z
  .strictObject({
    reason: z.string().min(1).max(MAX_REASON_LENGTH),
    projects: strings,
    branches: listOfOneOrMore(quickPattern).optional(),
    'unless-subject': quickPattern.optional(),
    from: timeOrSchedule.optional(),
    until: timeOrSchedule.optional(),
  })
  .refine(({ from, until }) => (typeof from === 'string') === (typeof until === 'string'), {
    error: 'A freeze that repeats needs a schedule for both "from" and "until".',
  })
  .refine(({ from, until }) => typeof from !== 'number' || typeof until !== 'number' || from < until, {
    path: ['until'],
    error: '"until" is not after "from". Correct one of them.',
  })
  .transform(({ from, until, 'unless-subject': unlessSubject, ...scope }): MergeFreeze => {
    if (typeof from === 'string' && typeof until === 'string')
      return { ...scope, unlessSubject, repeats: { from, until } };

    const [fromMs, untilMs] = [from, until].map((time) => (typeof time === 'number' ? time : undefined));
    return { ...scope, unlessSubject, fromMs, untilMs };
  });

export const mergeFreezesSchema = z.array(mergeFreezeSchema).max(MAX_FREEZES);
