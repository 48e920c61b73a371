/** Zuul's websocket for a build's output. The client sends the first message, which names the build. */
import { once } from 'node:events';
import { IncomingMessage, type Server } from 'node:http';
import { StringDecoder } from 'node:string_decoder';
import { HTTPException } from 'hono/http-exception';
import { WebSocketServer, type WebSocket } from 'ws';
import { z } from 'zod';

import type { WebServices } from '../services.ts';
import { readConsole } from './console.ts';

const PATH = /^\/api\/tenant\/([^/?]+)\/console-stream(\?|$)/;
const MAX_REQUEST_BYTES = 32 * 1024;
const REQUEST_TIMEOUT_MS = 10_000;

/** Output is sent one piece at a time. A client that takes longer than this over a piece is dropped. */
const SEND_TIMEOUT_MS = 60_000;

/** These are the close codes that Zuul uses. */
const CLOSE = { done: 1000, refused: 4000, noStream: 4011 };

const requestShape = z.object({ uuid: z.string(), token: z.string().nullish() });

const asksToUpgrade = new WeakSet<IncomingMessage>();

/**
 * Node passes every request with an `Upgrade` header to the `upgrade` listener. Java and curl offer HTTP/2 with that
 * header, and need an ordinary response. So this class counts only a request for the console stream as an upgrade.
 */
export class WebRequest extends IncomingMessage {
  get upgrade(): boolean {
    return asksToUpgrade.has(this) && PATH.test(this.url ?? '');
  }

  set upgrade(asks: boolean) {
    if (asks) asksToUpgrade.add(this);
  }
}

/** Serves the websocket on a server that uses `WebRequest`. Returns a function that closes every open socket. */
export function serveConsoleStreams(server: Server, services: WebServices): () => void {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_REQUEST_BYTES });

  server.on('upgrade', (request, socket, head) => {
    const [, tenant = ''] = PATH.exec(request.url ?? '') ?? [];

    sockets.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => undefined);
      stream(client, tenant, services).catch((error: unknown) => {
        if (error instanceof HTTPException)
          client.close(CLOSE.refused, `Refused with status ${error.status}.`);
        else client.close(CLOSE.noStream, 'The stream failed.');
      });
    });
  });

  return () => sockets.clients.forEach((client) => client.terminate());
}

async function stream(client: WebSocket, encodedTenant: string, services: WebServices): Promise<void> {
  const request = await requestOf(client);
  if (!request) return client.close(CLOSE.refused, 'Send JSON with the "uuid" of a build.');

  const closed = new AbortController();
  client.once('close', () => closed.abort());
  const tenant = decodeURIComponent(encodedTenant);
  const decoder = new StringDecoder();

  for (let start = 0; client.readyState === client.OPEN;) {
    await (await services.guard.callerWith(request.token ?? undefined)).require('read', tenant);

    const piece = await readConsole(services, { tenant, build: request.uuid, start }, closed.signal);
    if (!piece) return client.close(CLOSE.noStream, 'There is no such log.');

    start += piece.bytes.length;
    if (piece.bytes.length > 0) await send(client, decoder.write(piece.bytes));
    else client.ping();
    if (!piece.hasMore) client.close(CLOSE.done, 'No more data');
  }
}

async function requestOf(client: WebSocket): Promise<z.output<typeof requestShape> | undefined> {
  try {
    const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
    const [data] = (await once(client, 'message', { signal })) as [Buffer];
    return requestShape.parse(JSON.parse(data.toString()));
  } catch {
    return undefined;
  }
}

async function send(client: WebSocket, text: string): Promise<void> {
  const timeout = setTimeout(() => client.terminate(), SEND_TIMEOUT_MS);
  await new Promise((resolve) => client.send(text, resolve));
  clearTimeout(timeout);
}
