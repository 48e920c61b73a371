/**
 * Checks what an executor sends, where it enters. An executor may speak of itself to the pool, and of attempts to
 * builds. It cannot approve, enqueue or merge. Fields that a later release adds pass through unread.
 */
import { z } from 'zod';

import type { JsonObject } from '../model/values/json.ts';
import type { AttemptNews, RunAttemptAnswer } from '../model/work/executor.ts';
import { kindOf } from '../runtime/address.ts';
import type { ExternalMessage } from '../runtime/envelope.ts';
import { BUILD, POOL } from './addresses.ts';
import type { PoolMessage } from './pool/messages.ts';
import { offerSchema } from './pool/offer-schema.ts';

const attempt = z.string().min(1);
const jsonObject = z.custom<JsonObject>(
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  'It must be an object.',
);
const executor = z.object({ node: z.string().min(1), incarnation: z.string().min(1) });

const failure = z.object({
  kind: z.enum(['passing', 'unclear', 'lasting']),
  reason: z.string(),
  retryAfterMs: z.number().optional(),
});

const outcome = z.looseObject({
  result: z.enum([
    'SUCCESS',
    'FAILURE',
    'POST_FAILURE',
    'TIMED_OUT',
    'DISK_FULL',
    'ERROR',
    'RETRY',
    'ABORTED',
  ]),
  detail: z.string().optional(),
  logUrl: z.string().optional(),
  durationMs: z.number(),
  returned: jsonObject.optional(),
  exitStatus: z.number().optional(),
  inputs: z.string().optional(),
  fault: failure.optional(),
});

const aboutAttempt = z.discriminatedUnion('type', [
  z.looseObject({ type: z.literal('attempt-started'), attempt, logUrl: z.string().optional() }),
  z.looseObject({ type: z.literal('attempt-refused'), attempt }),
  z.looseObject({ type: z.literal('attempt-paused'), attempt, returned: jsonObject }),
  z.looseObject({ type: z.literal('attempt-failing'), attempt }),
  z.looseObject({ type: z.literal('attempt-ended'), attempt, outcome }),
  z.looseObject({
    type: z.literal('attempt-needs'),
    attempt,
    step: z.int(),
    semaphores: z.array(z.object({ name: z.string(), global: z.boolean() })),
  }),
]) satisfies z.ZodType<AttemptNews | RunAttemptAnswer>;

const workFailed = z.object({
  type: z.literal('work-failed'),
  request: z.object({ type: z.string(), attempt }),
  reason: z.string(),
  failure: failure.optional(),
});

const toBuild = z.discriminatedUnion('type', [aboutAttempt, workFailed]);

const toPool = z.discriminatedUnion('type', [
  z.object({ type: z.literal('executor-gone'), executor }),
  z.looseObject({
    type: z.literal('executor-alive'),
    executor,
    slots: z.number().nonnegative(),
    zone: z.string().optional(),
    allowsUnzoned: z.boolean().optional(),
    refusal: z.string().optional(),
    offer: offerSchema.optional(),
  }),
]) satisfies z.ZodType<PoolMessage>;

const letterSchema = z.object({
  kind: z.enum(['answer', 'unique', 'repeatable']),
  envelope: z.object({
    id: z.string().min(1),
    cause: z.string().optional(),
    event: z.string().optional(),
    from: z.string().refine((from) => kindOf(from) === 'executor', 'It must be an executor.'),
    to: z.string().refine((to) => to === POOL || isBuild(to), 'It must be the pool or a build.'),
    message: z.unknown(),
    workerNode: z.string().optional(),
  }),
});

function isBuild(actor: string): boolean {
  return kindOf(actor) === BUILD && actor.includes('@');
}

/** Gives the letter as it may be delivered, or throws an error that says what is wrong with it. */
export function admitFromExecutor(sent: unknown): ExternalMessage {
  const { kind, envelope } = checked(letterSchema, sent);
  const message =
    envelope.to === POOL ? checked(toPool, envelope.message) : checked(toBuild, envelope.message);
  return { kind, envelope: { ...envelope, message } };
}

function checked<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new Error(z.prettifyError(result.error).replaceAll('\n', ' '));
}
