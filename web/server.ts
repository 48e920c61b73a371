import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Logger } from 'pino';
import { codeOf, messageOf, UserError } from '../model/errors.ts';
import { serveConsoleStreams, WebRequest } from './api/console-stream.ts';
import { servicesOf } from './api/services.ts';
import { createApp } from './app.ts';
import type { WebSite } from './site.ts';

export interface WebOptions extends WebSite {
  readonly log: Logger;
  readonly listenAddress: string;
  /** Zero picks a free port. */
  readonly port: number;
}

export interface Web {
  /** Where this machine reaches it, with no final slash. */
  readonly url: string;
  close(): Promise<void>;
}

/** The port is taken, or reserved. */
export class PortError extends UserError {}

const MAX_CONNECTIONS = 4096;

/** A reader that takes nothing for this long is dropped. */
const IDLE_TIMEOUT_MS = 60_000;

export async function startWeb(options: WebOptions): Promise<Web> {
  const services = servicesOf(options, options.log);
  const listener = getRequestListener(createApp(services).fetch, { overrideGlobalObjects: false });
  const server = createServer(
    { IncomingMessage: WebRequest },
    (request, response) => void listener(request, response),
  );
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = IDLE_TIMEOUT_MS;
  const closeStreams = serveConsoleStreams(server, services);

  await listen(server, options);
  server.on('error', (error) =>
    options.log.error({ err: error }, 'The web server failed to accept a connection'),
  );

  return {
    url: localUrl(options.listenAddress, (server.address() as AddressInfo).port),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
        closeStreams();
      }),
  };
}

/** The address at which a server that listens there is reached from the same machine. */
export function localUrl(listenAddress: string, port: number): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[listenAddress] ?? listenAddress;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

function listen(server: Server, { listenAddress, port }: WebOptions): Promise<void> {
  return new Promise((resolve, reject) => {
    const refuse = (error: Error) => reject(explain(error, listenAddress, port));
    server.once('error', refuse).listen(port, listenAddress, () => {
      server.off('error', refuse);
      resolve();
    });
  });
}

function explain(error: Error, address: string, port: number): UserError {
  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return new PortError(
        `Port ${port} on ${address} is already in use. ` +
          'Stop the program that holds it, or set another port under [web] in the site file.',
      );
    case 'EACCES':
      return new PortError(
        `This user may not listen on port ${port}. Set a port above 1023 under [web] in the site file.`,
      );
    default:
      return new UserError(
        `Cannot listen on ${address} (${messageOf(error)}). ` +
          'Set listen_address under [web] in the site file to an address of this machine, such as 127.0.0.1.',
      );
  }
}
