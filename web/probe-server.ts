/** Serves a role's `prometheus_port`. That port is meant for the operator's own network, and asks for no token. */
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import type { Logger } from 'pino';
import type { ProbePort, Probes } from '../model/site/monitoring.ts';
import { healthRoutes, metricsResponse } from './api/probes.ts';
import { close, listen } from './listen.ts';
import type { Web } from './server.ts';

const MAX_CONNECTIONS = 256;

export async function startProbeServer(
  { role, address, port }: ProbePort,
  probes: Probes,
  log: Logger,
): Promise<Web> {
  const app = new Hono();
  app.route('/health', healthRoutes(probes));
  app.on('GET', ['/metrics', '/'], async (context) => metricsResponse(context, await probes.metrics()));

  const listener = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const server = createServer((request, response) => void listener(request, response));
  server.maxConnections = MAX_CONNECTIONS;

  const keys = ['prometheus_addr', 'prometheus_port'] as const;
  const url = await listen(server, { address, port, keys, section: role });
  server.on('error', (error) =>
    log.error({ err: error }, 'The prometheus_port failed to accept a connection'),
  );
  return { url, close: () => close(server) };
}
