/** A tenant's status, as in Zuul. Within each object, Sluice's own fields follow a blank line. */
import { z } from 'zod';

const orNull = { text: z.string().nullable(), number: z.number().nullable() };

export const refShape = z.object({
  project: z.string(),
  project_canonical: z.string(),
  id: z.string(),
  ref: z.string(),
  url: orNull.text,
  owner: orNull.text,

  label: z.string(),
  commit: z.string(),
  branch: z.string().optional(),
  subject: z.string().optional(),
});

export const jobShape = z.object({
  name: z.string(),
  uuid: orNull.text,
  pipeline: z.string(),
  voting: z.boolean(),
  dependencies: z.array(z.string()).readonly(),
  result: orNull.text,
  queued: z.boolean(),
  waiting_status: orNull.text,
  paused: z.boolean(),
  tries: z.number(),
  url: orNull.text,
  report_url: orNull.text,
  start_time: orNull.number.describe('Seconds since the epoch.'),
  end_time: orNull.number,
  estimated_time: orNull.number.describe('Seconds.'),
  elapsed_time: orNull.number.describe('Milliseconds.'),
  remaining_time: orNull.number.describe('Milliseconds.'),

  state: z.enum(['waiting', 'queued', 'running', 'done']),
  detail: orNull.text,
  changes: z.array(z.string()).readonly().nullable(),
  failed_tries: z.array(z.object({ uuid: orNull.text, result: z.string(), url: orNull.text })).optional(),
  reused: z.string().optional().describe('The uuid of the build whose result it has taken.'),
  quarantine: z.string().optional(),

  // These four are what a Gearman worker has said.
  number: z.union([z.number(), z.string()]).optional(),
  node_name: z.string().optional(),
  node_labels: z.array(z.string()).readonly().optional(),
  worker: z.record(z.string(), z.unknown()).optional(),
});

const common = {
  id: z.string(),
  event_id: z.string(),
  refs: z.array(refShape),
  enqueue_time: z.number().describe('Milliseconds since the epoch.'),
  jobs: z.array(jobShape),
  buildset: orNull.text,
};

export const itemShape = z.object({
  ...common,
  item_ahead: orNull.text,
  items_behind: z.array(z.string()),
  active: z.boolean(),
  live: z.boolean(),
  failing_reasons: z.array(z.string()),
  remaining_time: orNull.number.describe('Milliseconds.'),

  phase: z.string(),
  waiting_for: orNull.text,
  generation: z.number(),
  batch: z.array(z.string()).readonly().optional(),
  lanes: z.array(z.string()).readonly().optional(),
  frozen: z.boolean().optional(),
});

export const finishedShape = z.object({
  ...common,
  result: z.string(),
  reason: orNull.text,
  finish_time: z.number(),
});

export const keptOutShape = z.object({
  event_id: z.string(),
  refs: z.array(refShape),
  time: z.number(),
  reason: z.string(),
});

export const queueShape = z.object({
  name: z.string(),
  window: z.number(),
  heads: z.array(z.array(itemShape)),
});

export const pipelineShape = z.object({
  name: z.string(),
  description: z.string(),
  manager: z.string(),
  state: z.enum(['normal', 'disabled']),
  change_queues: z.array(queueShape),

  paused: z.boolean(),
  freezes: z
    .array(z.object({ id: orNull.text, active: z.boolean(), reason: z.string(), description: z.string() }))
    .optional(),
  reporting: z.number(),
  recent: z.array(finishedShape),
  kept_out: z.array(keptOutShape),
});

export const statusShape = z.object({
  zuul_version: z.string(),
  pipelines: z.array(pipelineShape),

  ready: z.boolean(),
  troubles: z.array(z.object({ connection: z.string(), cause: z.string() })),
  waits: z.array(
    z.object({
      what: z.string(),
      why: z.string(),
      state: z.enum(['waiting', 'set-aside']),
      since: z.number(),
    }),
  ),
  config_errors: z.number(),
});

export const configErrorShape = z.object({
  source_context: z.object({ project: orNull.text, branch: orNull.text, path: orNull.text }),
  error: z.string(),
  short_error: z.string(),
  name: z.string(),
  severity: z.enum(['error', 'warning']),

  line: orNull.number,
});

export type RefJson = z.output<typeof refShape>;
export type JobJson = z.output<typeof jobShape>;
export type ItemJson = z.output<typeof itemShape>;
export type FinishedJson = z.output<typeof finishedShape>;
export type KeptOutJson = z.output<typeof keptOutShape>;
export type QueueJson = z.output<typeof queueShape>;
export type PipelineJson = z.output<typeof pipelineShape>;
export type StatusJson = z.output<typeof statusShape>;
export type ConfigErrorJson = z.output<typeof configErrorShape>;
