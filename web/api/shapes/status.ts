/** The JSON of a tenant's status, as in Zuul. In each object, Sluice's own fields follow a blank line. */
import { z } from 'zod';

import { epochMs, listOf, numberOrNull, textOrNull } from './fields.ts';

export const refShape = z.object({
  project: z.string(),
  project_canonical: z.string(),
  id: z.string(),
  ref: z.string(),
  url: textOrNull,
  owner: textOrNull,

  label: z.string(),
  commit: z.string(),
  branch: z.string().optional(),
  subject: z.string().optional(),
});

export const jobShape = z.object({
  name: z.string(),
  uuid: textOrNull,
  pipeline: z.string(),
  voting: z.boolean(),
  dependencies: z.array(z.string()).readonly(),
  result: textOrNull,
  queued: z.boolean(),
  waiting_status: textOrNull,
  paused: z.boolean(),
  tries: z.number(),
  url: textOrNull,
  report_url: textOrNull,
  start_time: numberOrNull.describe('Seconds since the epoch.'),
  end_time: numberOrNull,
  estimated_time: numberOrNull.describe('Seconds.'),
  elapsed_time: numberOrNull.describe('Milliseconds.'),
  remaining_time: numberOrNull.describe('Milliseconds.'),

  state: z.enum(['waiting', 'queued', 'running', 'done']),
  detail: textOrNull,
  changes: z.array(z.string()).readonly().nullable(),
  failed_tries: listOf({ uuid: textOrNull, result: z.string(), url: textOrNull }).optional(),
  reused: z.string().optional().describe('The uuid of the build whose result it has taken.'),
  quarantine: z.string().optional(),
  external: z
    .object({
      commit: z.string(),
      branch: z.string().optional().describe('The test branch, if one was pushed.'),
      statuses: listOf({
        name: z.string(),
        state: z.string().optional(),
        link: z.string().optional(),
      }).readonly(),
    })
    .optional()
    .describe('The statuses that a job of another CI waits for.'),

  // These four are what a Gearman worker has said.
  number: z.union([z.number(), z.string()]).optional(),
  node_name: z.string().optional(),
  node_labels: z.array(z.string()).readonly().optional(),
  worker: z.record(z.string(), z.unknown()).optional(),
});

const itemFields = {
  id: z.string(),
  event_id: z.string(),
  refs: z.array(refShape),
  enqueue_time: epochMs,
  jobs: z.array(jobShape),
  buildset: textOrNull,
};

export const itemShape = z.object({
  ...itemFields,
  item_ahead: textOrNull,
  items_behind: z.array(z.string()),
  active: z.boolean(),
  live: z.boolean(),
  failing_reasons: z.array(z.string()),
  remaining_time: numberOrNull.describe('Milliseconds.'),

  phase: z.string(),
  waiting_for: textOrNull,
  generation: z.number(),
  batch: z.array(z.string()).readonly().optional(),
  lanes: z.array(z.string()).readonly().optional(),
  frozen: z.boolean().optional(),
});

export const finishedShape = z.object({
  ...itemFields,
  result: z.string(),
  reason: textOrNull,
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
    .array(z.object({ id: textOrNull, active: z.boolean(), reason: z.string(), description: z.string() }))
    .optional(),
  reporting: z.number(),
  recent: z.array(finishedShape),
  kept_out: z.array(keptOutShape),
});

export const statusShape = z.object({
  zuul_version: z.string(),
  pipelines: z.array(pipelineShape),

  ready: z.boolean(),
  troubles: listOf({ connection: z.string(), cause: z.string() }),
  waits: listOf({
    what: z.string(),
    why: z.string(),
    state: z.enum(['waiting', 'set-aside']),
    since: z.number(),
  }),
  config_errors: z.number(),
});

export const configErrorShape = z.object({
  source_context: z.object({ project: textOrNull, branch: textOrNull, path: textOrNull }),
  error: z.string(),
  short_error: z.string(),
  name: z.string(),
  severity: z.enum(['error', 'warning']),

  line: numberOrNull,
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
