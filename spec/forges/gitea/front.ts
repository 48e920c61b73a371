/** Stands between Sluice and a real Gitea. It counts Sluice's requests, can fail them, and passes webhooks on. */
import { once } from 'node:events';
import { createServer, request as forward, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';

import type { TestForge } from '../forge.ts';

export const WEBHOOK_PATH = '/webhook';

export class GiteaFront {
  url = '';
  /** Where Gitea listens. */
  target = '';
  receiver: TestForge['receiver'];
  /** Every request to the API, such as `GET /api/v1/user`, and every request of git's. */
  readonly requests: string[] = [];
  readonly gitRequests: string[] = [];
  /** Runs before a request is passed on. If it gives a reply, that is sent in Gitea's place. */
  intercept?: (request: string) => unknown;
  /** While this is true, webhooks are lost on their way. */
  losesWebhooks = false;

  readonly #expected = new Set<{ texts: string[]; arrived: Promise<void>; arrive: () => void }>();

  readonly #server = createServer((request, response) => {
    const serving =
      request.url === WEBHOOK_PATH ? this.#deliver(request, response) : this.#pass(request, response);
    serving.catch(() => response.destroy());
  });

  /** Resolves when the webhooks that are expected have been passed on. */
  get webhooks() {
    return Promise.all([...this.#expected].map(({ arrived }) => arrived));
  }

  /** Gitea handles a push after it has answered, so a later event's webhook can overtake that of the push. */
  expectWebhook(...texts: string[]) {
    let arrive!: () => void;
    const arrived = new Promise<void>((resolve) => (arrive = resolve));
    this.#expected.add({ texts, arrived, arrive });
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${this.#server.address().port}`;
  }

  async close() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  async #deliver(request: IncomingMessage, response: ServerResponse) {
    const headers = Object.entries(request.headers).filter(([name]) => /^(x-|content-type)/.test(name));
    const body = await text(request);
    const status = this.losesWebhooks
      ? 502
      : await this.receiver?.(Object.fromEntries(headers), body).catch(() => 502);
    response.writeHead(status ?? 502).end();

    for (const expected of [...this.#expected].filter(({ texts }) =>
      texts.every((one) => body.includes(one)),
    )) {
      this.#expected.delete(expected);
      expected.arrive();
    }
  }

  async #pass(request: IncomingMessage, response: ServerResponse) {
    const line = `${request.method} ${request.url}`;
    (request.url!.startsWith('/api/') ? this.requests : this.gitRequests).push(line);

    const reply = await this.intercept?.(line);
    if (reply?.status) {
      response.writeHead(reply.status, { 'content-type': 'application/json' });
      return void response.end(JSON.stringify(reply.body ?? {}));
    }

    const passed = forward(this.target + request.url, {
      method: request.method,
      headers: request.headers,
      agent: false,
    });
    passed.on('response', (answer) => {
      response.writeHead(answer.statusCode!, answer.headers);
      answer.on('error', () => response.destroy()).pipe(response);
    });
    passed.on('error', () => response.destroy());
    request.pipe(passed);
  }
}
