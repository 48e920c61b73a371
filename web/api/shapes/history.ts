/** Builds and buildsets, as in Zuul. Within each object, Sluice's own fields follow a blank line. */
import { z } from 'zod';

const text = z.string().nullable();
const time = text.describe('In UTC, as 2026-01-31T23:59:59.');
const exactTime = z.number().nullable().describe('Milliseconds since the epoch.');

export const pastRefShape = z.object({
  project: z.string(),
  branch: text,
  change: z.number().nullable(),
  patchset: text,
  ref: z.string(),
  oldrev: text,
  newrev: text,
  ref_url: text,

  label: z.string(),
  subject: text,
});

export const buildShape = z.object({
  _id: z.number(),
  uuid: z.string(),
  job_name: z.string(),
  result: text,
  held: z.boolean(),
  start_time: time,
  end_time: time,
  duration: z.number().nullable().describe('Seconds.'),
  voting: z.boolean(),
  log_url: text,
  nodeset: text,
  error_detail: text,
  final: z.boolean(),
  artifacts: z.array(z.record(z.string(), z.unknown())).readonly(),
  provides: z.array(z.object({ name: z.string() })),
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
  result: text,
  message: text,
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
