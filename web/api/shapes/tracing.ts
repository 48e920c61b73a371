/** The JSON that the tracing console reads. Times are milliseconds since the epoch. */
import { z } from 'zod';

import { listOf, textOrNull } from './fields.ts';

const body = z.unknown().optional().describe('An excerpt of the message. Only an admin gets it.');

export const traceEntryShape = z.object({
  id: z.string(),
  cause: textOrNull,
  cause_event: z.string().optional().describe('The event of its cause, if that is another.'),
  event: z.string(),
  from: z.string(),
  to: z.string(),
  type: z.string(),
  time: z.number(),
  node: textOrNull.describe('Where the actor was that took it, or that sent it to a worker.'),
  worker_node: textOrNull.describe('Where the worker was that sent it.'),
  body,
});

export const eventShape = z.object({ event: z.string(), time: z.number(), about: z.string() });

export const cellShape = z.object({
  cell: z.string(),
  node: textOrNull.describe('Null if no owner answers.'),
  mailbox: z.number(),
  outbox: z.number(),
  actor_count: z.number(),
  actors: listOf({
    address: z.string(),
    parent: textOrNull,
    about: textOrNull,
    mailbox: z.number(),
    timers: z.number(),
    requests: z.number(),
  }),
});

export const actorStateShape = z.record(
  z.string(),
  z.object({ size: z.number(), rows: z.array(z.tuple([z.string(), z.unknown()]).readonly()).readonly() }),
);

export const deadLetterShape = z.object({
  id: z.string(),
  event: textOrNull,
  from: z.string(),
  to: z.string(),
  type: z.string(),
  error: z.string(),
  time: z.number(),
  may_retry: z.boolean(),
  body,
});

export type TraceEntry = z.output<typeof traceEntryShape>;
export type EventJson = z.output<typeof eventShape>;
export type CellJson = z.output<typeof cellShape>;
export type ActorStateJson = z.output<typeof actorStateShape>;
export type DeadLetterJson = z.output<typeof deadLetterShape>;
