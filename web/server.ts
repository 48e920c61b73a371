import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import type { Logger } from 'pino';
import { serveConsoleStreams, WebRequest } from './api/logs/console-websocket.ts';
import { servicesOf } from './api/services.ts';
import { createApp } from './app.ts';
import { close, listen } from './listen.ts';
import type { WebSite } from './site.ts';

export interface WebOptions extends WebSite {
  readonly log: Logger;
  readonly listenAddress: string;
  /** Zero picks a free port. */
  readonly port: number;
}

export interface Web {
  /** The URL at which this machine reaches the server, with no trailing slash. */
  readonly url: string;
  close(): Promise<void>;
}

const MAX_CONNECTIONS = 4096;

/** A connection that is idle for this long is dropped. */
const IDLE_TIMEOUT_MS = 60_000;

export async function startWeb(options: WebOptions): Promise<Web> {
  const { listenAddress: address, port, log } = options;
  const services = servicesOf(options, log);
  const listener = getRequestListener(createApp(services).fetch, { overrideGlobalObjects: false });
  const server = createServer(
    { IncomingMessage: WebRequest },
    (request, response) => void listener(request, response),
  );
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = IDLE_TIMEOUT_MS;
  const closeStreams = serveConsoleStreams(server, services);

  const url = await listen(server, { address, port, keys: ['listen_address', 'port'], section: 'web' });
  server.on('error', (error) => log.error({ err: error }, 'The web server failed to accept a connection'));

  return {
    url,
    close() {
      const closed = close(server);
      closeStreams();
      return closed;
    },
  };
}
