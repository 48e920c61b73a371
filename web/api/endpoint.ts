/** Each route is declared once. Its permission check, input validation and OpenAPI entry all follow from that. */
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Logger } from 'pino';
import { z } from 'zod';

import { parseJson } from '../../model/values/json.ts';
import { bearerOf, type Caller, type Guard } from '../auth/guard.ts';
import type { Permission } from '../auth/rights.ts';
import { badRequest } from '../http-errors.ts';

export type HttpContext = Context<{ Bindings: HttpBindings }>;

/** The routes under this path are guarded by that tenant's rules, and the others by those of `api-root`. */
export const TENANT = '/api/tenant/:tenant';

/** One request to an endpoint, with its input already validated. */
export interface Call<Query = unknown, Body = unknown> {
  readonly context: HttpContext;
  readonly caller: Caller;
  /** The tenant's name, or an empty string for a route outside any tenant. */
  readonly tenant: string;
  readonly param: (name: string) => string;
  readonly query: Query;
  readonly body: Body;
  /** Checks the caller's token and rights again. A stream calls this for as long as it stays open. */
  readonly isStillAllowed: (permission: Permission) => Promise<boolean>;
}

export interface Endpoint<Query = unknown, Body = unknown, Answer = unknown> {
  readonly method: 'get' | 'post' | 'delete';
  readonly path: string;
  readonly summary: string;
  readonly needs: Permission | 'nothing';
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** The schema of a JSON response, the media type of any other, or an empty string for no content. */
  readonly answer: z.ZodType<Answer> | string;
  handle(call: Call<Query, Body>): Promise<NoInfer<Answer> | Response> | NoInfer<Answer> | Response;
}

/** Checks a handler's types against its schemas, and then erases them so that endpoints fit in one list. */
export function endpoint<Query, Body, Answer = never>(route: Endpoint<Query, Body, Answer>): Endpoint {
  return route;
}

/** A GET route needs the permission `read`, unless it names another. */
type GetRoute<Query, Answer> = Omit<Endpoint<Query, unknown, Answer>, 'method' | 'path' | 'needs'> & {
  readonly needs?: Endpoint['needs'];
};

/** Declares a GET route at any path. */
export function getEndpoint<Query, Answer = never>(path: string, route: GetRoute<Query, Answer>): Endpoint {
  return endpoint({ ...route, method: 'get', path, needs: route.needs ?? 'read' });
}

/** Declares a GET route under `TENANT`. */
export function readEndpoint<Query, Answer = never>(path: string, route: GetRoute<Query, Answer>): Endpoint {
  return getEndpoint(`${TENANT}/${path}`, route);
}

/** Declares a POST route under `TENANT`, which answers `true` when it succeeds. */
export function commandEndpoint<Body>(
  path: string,
  route: Omit<Endpoint<unknown, Body, true>, 'method' | 'path' | 'answer'>,
): Endpoint {
  return endpoint({ ...route, method: 'post', path: `${TENANT}/${path}`, answer: z.literal(true) });
}

/** Authorizes a request, validates its input and runs the handler. A known user's writes go to the audit log. */
export async function serveEndpoint(
  route: Endpoint,
  context: HttpContext,
  guard: Guard,
  log: Logger,
): Promise<Response> {
  const { needs, method } = route;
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

    const query = route.query && validate(route.query, queryOf(context), 'Parameter');
    const body = route.body && (input.body = validate(route.body, await bodyOf(context), 'Field'));
    const param = (name: string) => params[name] ?? '';

    const call = { context, caller, tenant: tenant ?? '', param, query, body, isStillAllowed };
    const answer = await route.handle(call);
    audit('done');
    return answer instanceof Response ? answer : context.json(answer);
  } catch (error) {
    audit(error instanceof Error ? error.message : 'failed');
    throw error;
  }
}

/** Reads the query string. A repeated parameter becomes a list, and an empty one is left out. */
function queryOf(context: HttpContext): Record<string, string | string[] | undefined> {
  return Object.fromEntries(
    Object.entries(context.req.queries()).map(([name, all]) => {
      const values = all.filter(Boolean);
      return [name, values.length > 1 ? values : values[0]];
    }),
  );
}

async function bodyOf(context: HttpContext): Promise<unknown> {
  const body = parseJson(await context.req.text());
  if (body !== undefined) return body;
  throw badRequest('The body is not JSON. Send an object, as /api/openapi.json describes it.');
}

function validate<Value>(schema: z.ZodType<Value>, given: unknown, kind: string): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;

  const faults = result.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${kind} "${String(path[0])}": ${message}` : message,
  );
  throw badRequest([...new Set(faults)].join('; '));
}

/** Responds with JSON that is already serialized. */
export function jsonText(context: HttpContext, text: string): Response {
  return context.body(text, 200, { 'Content-Type': 'application/json' });
}
