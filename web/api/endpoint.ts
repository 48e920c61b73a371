/** One description of a route gives its guard, the checks of its input, and its part of the OpenAPI document. */
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { Logger } from 'pino';
import type { z } from 'zod';

import { bearerOf, type Caller, type Guard } from '../auth/guard.ts';
import type { Permission } from '../auth/rights.ts';

export type HttpContext = Context<{ Bindings: HttpBindings }>;

/** The routes under this path are guarded by that tenant's rules, and the others by those of `api-root`. */
export const TENANT = '/api/tenant/:tenant';

export interface Call<Query = unknown, Body = unknown> {
  readonly context: HttpContext;
  readonly caller: Caller;
  /** Empty outside a tenant. */
  readonly tenant: string;
  readonly param: (name: string) => string;
  readonly query: Query;
  readonly body: Body;
  /** For an answer that goes on: whether the caller's token and rights still hold. */
  readonly isStillAllowed: (permission: Permission) => Promise<boolean>;
}

export interface Endpoint<Query = unknown, Body = unknown, Answer = unknown> {
  readonly method: 'get' | 'post' | 'delete';
  readonly path: string;
  readonly summary: string;
  readonly needs: Permission | 'nothing';
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** The schema of its JSON, or the media type of any other answer. */
  readonly answer: z.ZodType<Answer> | string;
  handle(call: Call<Query, Body>): Promise<NoInfer<Answer> | Response> | NoInfer<Answer> | Response;
}

export function endpoint<Query, Body, Answer = never>(described: Endpoint<Query, Body, Answer>): Endpoint {
  return described;
}

export async function serveEndpoint(
  described: Endpoint,
  context: HttpContext,
  guard: Guard,
  log: Logger,
): Promise<Response> {
  const { needs, method } = described;
  const params: Record<string, string | undefined> = context.req.param();
  const { tenant } = params;
  const token = bearerOf(context.req.header('Authorization'));
  const caller = await guard.callerWith(token);

  const isStillAllowed = async (permission: Permission) =>
    (await (await guard.callerWith(token)).rightsIn(tenant))(permission);

  const input: { body?: unknown } = {};
  const audit = (outcome: string): void => {
    const { user, issuer } = caller.identity ?? {};
    const action = `${method.toUpperCase()} ${context.req.path}`;
    if (method !== 'get' && user !== undefined)
      log.info({ audit: { user, issuer, tenant, action, ...input, outcome } }, `${user}: ${action}`);
  };

  try {
    if (needs !== 'nothing') await caller.require(needs, tenant);

    const query = described.query && checked(described.query, queryOf(context), 'Parameter');
    const body = described.body && (input.body = checked(described.body, await bodyOf(context), 'Field'));
    const param = (name: string) => params[name] ?? '';

    const answer = await described.handle({
      context,
      caller,
      tenant: tenant ?? '',
      param,
      query,
      body,
      isStillAllowed,
    });
    audit('done');
    return answer instanceof Response ? answer : context.json(answer);
  } catch (error) {
    audit(error instanceof Error ? error.message : 'failed');
    throw error;
  }
}

/** A parameter that is given several times is a list. One that is empty is left out. */
function queryOf(context: HttpContext): Record<string, string | string[] | undefined> {
  return Object.fromEntries(
    Object.entries(context.req.queries()).map(([name, all]) => {
      const values = all.filter(Boolean);
      return [name, values.length > 1 ? values : values[0]];
    }),
  );
}

async function bodyOf(context: HttpContext): Promise<unknown> {
  const text = await context.req.text();
  try {
    return JSON.parse(text);
  } catch {
    throw badRequest('The body is not JSON. Send an object, as /api/openapi.json describes it.');
  }
}

function checked<Value>(schema: z.ZodType<Value>, given: unknown, kind: string): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;

  const faults = result.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${kind} "${String(path[0])}": ${message}` : message,
  );
  throw badRequest([...new Set(faults)].join('; '));
}

export function badRequest(message: string): HTTPException {
  return new HTTPException(400, { message });
}

export function notFound(message: string): HTTPException {
  return new HTTPException(404, { message });
}

export function jsonText(context: HttpContext, text: string): Response {
  return context.body(text, 200, { 'Content-Type': 'application/json' });
}
