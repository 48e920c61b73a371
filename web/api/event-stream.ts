/** A response of server-sent events. It writes straight to the socket, so that many clients can share one buffer. */
import type { ServerResponse } from 'node:http';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';

import type { Permission } from '../auth/rights.ts';
import type { Call } from './endpoint.ts';

/** A client that falls this far behind is dropped. It then reconnects and starts afresh. */
export const MAX_UNREAD_BYTES = 8 * 2 ** 20;

/** The heartbeat keeps proxies from closing the stream. Each beat also checks the client's token again. */
const HEARTBEAT_MS = 10_000;

export function eventOf(name: string, json: string): Buffer {
  return Buffer.from(`event: ${name}\ndata: ${json}\n\n`);
}

export class EventStream {
  /** The route returns this. It is a copy of the adapter's marker, because middleware adds headers to it. */
  readonly response = new Response(null, { headers: RESPONSE_ALREADY_SENT.headers });
  readonly #outgoing: ServerResponse;

  constructor({ context, isStillAllowed }: Call, needs: Permission = 'read') {
    const outgoing = (this.#outgoing = context.env.outgoing);
    const headers = {
      'Content-Type': 'text/event-stream',
      'Cache-Control': 'no-cache',
      'X-Content-Type-Options': 'nosniff',
      'X-Accel-Buffering': 'no',
    };
    outgoing.writeHead(200, headers).flushHeaders();

    const beat = (isAllowed: boolean) => (isAllowed ? this.send(Buffer.from(':\n\n')) : outgoing.destroy());
    const check = () => void isStillAllowed(needs).then(beat, () => beat(false));
    const heartbeat = setInterval(check, HEARTBEAT_MS);
    this.onClose(() => clearInterval(heartbeat));
  }

  send(event: Buffer): void {
    if (this.#outgoing.writableLength > MAX_UNREAD_BYTES) this.#outgoing.destroy();
    else if (!this.#outgoing.destroyed) this.#outgoing.write(event);
  }

  /** Runs the action on close. The stream may have closed already, while the token was being checked. */
  onClose(action: () => void): void {
    if (this.#outgoing.destroyed) queueMicrotask(action);
    else this.#outgoing.once('close', action);
  }
}
