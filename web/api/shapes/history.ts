/** The JSON of builds and buildsets, as in Zuul. In each object, Sluice's own fields follow a blank line. */
import { z } from 'zod';

import { listOf, numberOrNull, textOrNull } from './fields.ts';

const time = textOrNull.describe('In UTC, as 2026-01-31T23:59:59.');
const exactTime = numberOrNull.describe('Milliseconds since the epoch.');

export const pastRefShape = z.object({
  project: z.string(),
  branch: textOrNull,
  change: numberOrNull,
  patchset: textOrNull,
  ref: z.string(),
  oldrev: textOrNull,
  newrev: textOrNull,
  ref_url: textOrNull,

  label: z.string(),
  subject: textOrNull,
});

export const buildShape = z.object({
  _id: z.number(),
  uuid: z.string(),
  job_name: z.string(),
  result: textOrNull,
  held: z.boolean(),
  start_time: time,
  end_time: time,
  duration: numberOrNull.describe('Seconds.'),
  voting: z.boolean(),
  log_url: textOrNull,
  nodeset: textOrNull,
  error_detail: textOrNull,
  final: z.boolean(),
  artifacts: z.array(z.record(z.string(), z.unknown())).readonly(),
  provides: listOf({ name: z.string() }),
  ref: pastRefShape,
  pipeline: z.string(),
  event_id: z.string(),
  event_timestamp: time,
  queue_item_uuid: z.string(),
  buildset: z.object({ uuid: z.string(), refs: z.array(pastRefShape) }),

  dependencies: z.array(z.string()).readonly(),
  start_ms: exactTime,
  end_ms: exactTime,
});

export const buildsetShape = z.object({
  _id: z.number(),
  uuid: z.string(),
  result: textOrNull,
  message: textOrNull,
  pipeline: z.string(),
  event_id: z.string(),
  event_timestamp: time,
  first_build_start_time: time,
  last_build_end_time: time,
  queue_item_uuid: z.string(),
  refs: z.array(pastRefShape),
  builds: z.array(buildShape).optional(),

  merged: z.boolean(),
  start_ms: z.number(),
  end_ms: exactTime,
});

export type PastRefJson = z.output<typeof pastRefShape>;
export type BuildJson = z.output<typeof buildShape>;
export type BuildsetJson = z.output<typeof buildsetShape>;
