/** The routes to which forges send events. Each connection's receiver verifies and stores them. */
import { Hono, type Context, type MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';

import { httpError, notFound } from '../http-errors.ts';

const PATHS = ['/api/connection/:name/payload', '/connection/:name/payload'];

/** No forge sends a larger payload than this. */
const MAX_BODY_BYTES = 25 * 2 ** 20;

/** Anyone can send a body, and it stays in memory until its signature is checked, so the total is limited. */
const MAX_BUFFERED_BYTES = 8 * MAX_BODY_BYTES;

export type WebhookReceipt =
  | { readonly outcome: 'stored' | 'ignored' | 'unstored' }
  | { readonly outcome: 'forged' | 'malformed'; readonly reason: string };

/** Handles one webhook. It resolves once the accepted event is stored, or storing it has failed. */
export type WebhookReceiver = (headers: Headers, body: Uint8Array) => Promise<WebhookReceipt>;

/** The receivers, by the name of their connection. */
export type WebhookReceivers = ReadonlyMap<string, WebhookReceiver>;

export function webhookRoutes(receivers: WebhookReceivers): Hono {
  const routes = new Hono();
  let bufferedBytes = 0;

  const reserveMemory: MiddlewareHandler = async (context, next) => {
    const bytes = Math.min(Number(context.req.header('content-length') ?? Infinity), MAX_BODY_BYTES);
    if (bufferedBytes + bytes > MAX_BUFFERED_BYTES)
      throw httpError(503, 'Too many large webhooks are arriving. Send it again.');

    bufferedBytes += bytes;
    await next().finally(() => (bufferedBytes -= bytes));
  };
  const limit = bodyLimit({ maxSize: MAX_BODY_BYTES, onError: refuseOversized });

  routes.on('POST', PATHS, reserveMemory, limit, (context) => receive(context, receivers));
  return routes;
}

async function receive(context: Context, receivers: WebhookReceivers): Promise<Response> {
  const name = context.req.param('name') ?? '';
  const receiver = receivers.get(name);
  if (!receiver)
    throw notFound(`No connection named "${name}" takes webhooks. Check the name in the webhook's URL.`);

  const receipt = await receiver(context.req.raw.headers, new Uint8Array(await context.req.arrayBuffer()));
  if ('reason' in receipt) throw httpError(receipt.outcome === 'forged' ? 401 : 400, receipt.reason);
  if (receipt.outcome === 'unstored')
    throw httpError(503, 'The store is full or has no quorum. Send it again.');
  return context.json({ outcome: receipt.outcome });
}

function refuseOversized(): never {
  throw httpError(413, `A webhook may have ${MAX_BODY_BYTES / 2 ** 20} MiB at most.`);
}
