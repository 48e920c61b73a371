/** Where forges send their events. Who checks and stores them is up to the caller. */
import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';

/** The most that forges send. */
const MAX_BODY_BYTES = 25 * 2 ** 20;

/** A body is held in memory before its signature can be checked, and anyone can send one. */
const MAX_BYTES_IN_HAND = 8 * MAX_BODY_BYTES;

export type WebhookReceipt =
  | { readonly outcome: 'stored' | 'ignored' | 'unstored' }
  | { readonly outcome: 'forged' | 'malformed'; readonly reason: string };

/** Resolves once what it accepts is stored, or it has given up on that. */
export type WebhookReceiver = (headers: Headers, body: Uint8Array) => Promise<WebhookReceipt>;

/** By the name of the connection. */
export type WebhookReceivers = ReadonlyMap<string, WebhookReceiver>;

export function webhookRoutes(receivers: WebhookReceivers): Hono {
  const routes = new Hono();
  let bytesInHand = 0;

  routes.on(
    'POST',
    ['/api/connection/:name/payload', '/connection/:name/payload'],
    async (context, next) => {
      const bytes = Math.min(Number(context.req.header('content-length') ?? Infinity), MAX_BODY_BYTES);
      if (bytesInHand + bytes > MAX_BYTES_IN_HAND) {
        throw new HTTPException(503, { message: 'Too many large webhooks are arriving. Send it again.' });
      }

      bytesInHand += bytes;
      await next().finally(() => (bytesInHand -= bytes));
    },
    bodyLimit({ maxSize: MAX_BODY_BYTES, onError: refuseOversized }),
    (context) => receive(context, receivers),
  );
  return routes;
}

async function receive(context: Context, receivers: WebhookReceivers): Promise<Response> {
  const name = context.req.param('name') ?? '';
  const receiver = receivers.get(name);
  if (!receiver) {
    throw new HTTPException(404, {
      message: `No connection named "${name}" takes webhooks. Check the name in the webhook's URL.`,
    });
  }

  const receipt = await receiver(context.req.raw.headers, new Uint8Array(await context.req.arrayBuffer()));
  if ('reason' in receipt) {
    throw new HTTPException(receipt.outcome === 'forged' ? 401 : 400, { message: receipt.reason });
  }
  if (receipt.outcome === 'unstored') {
    throw new HTTPException(503, { message: 'The store is full or has no quorum. Send it again.' });
  }
  return context.json({ outcome: receipt.outcome });
}

function refuseOversized(): never {
  throw new HTTPException(413, { message: `A webhook may have ${MAX_BODY_BYTES / 2 ** 20} MiB at most.` });
}
