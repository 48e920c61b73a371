/** Validates the parts of the status response that the terminal shows. Other fields are kept, for `--json`. */
import { z } from 'zod';

const ref = z.looseObject({ label: z.string(), subject: z.string().optional() });

const job = z.looseObject({
  name: z.string(),
  voting: z.boolean(),
  state: z.enum(['waiting', 'queued', 'running', 'done']),
  result: z.string().nullable(),
  paused: z.boolean(),
  waiting_status: z.string().nullable(),
  url: z.string().nullable(),
});

const common = { id: z.string(), refs: z.array(ref), jobs: z.array(job) };

const item = z.looseObject({
  ...common,
  live: z.boolean(),
  item_ahead: z.string().nullable(),
  phase: z.string(),
  waiting_for: z.string().nullable(),
  batch: z.array(z.string()).optional(),
  lanes: z.array(z.string()).optional(),
});

const finished = z.looseObject({ ...common, result: z.string(), reason: z.string().nullable() });

const queue = z.looseObject({ name: z.string(), window: z.number(), heads: z.array(z.array(item)) });

const pipeline = z.looseObject({
  name: z.string(),
  manager: z.string(),
  state: z.string(),
  paused: z.boolean(),
  freezes: z.array(z.looseObject({ id: z.string().nullable(), description: z.string() })).optional(),
  change_queues: z.array(queue),
  recent: z.array(finished),
});

export const statusSchema = z.looseObject({
  pipelines: z.array(pipeline),
  ready: z.boolean(),
  troubles: z.array(z.object({ connection: z.string(), cause: z.string() })).default([]),
  waits: z.array(z.looseObject({ what: z.string(), why: z.string(), state: z.string() })).default([]),
  config_errors: z.number(),
});

export type ShownTenant = z.output<typeof statusSchema>;
export type ShownPipeline = z.output<typeof pipeline>;
export type ShownQueue = z.output<typeof queue>;
export type ShownItem = z.output<typeof item>;
export type ShownResult = z.output<typeof finished>;
export type ShownJob = z.output<typeof job>;
