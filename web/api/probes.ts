/** The health and metrics responses for orchestrators and Prometheus, on the web port and each `prometheus_port`. */
import { Hono, type Context } from 'hono';
import type { Probes } from '../../model/site/monitoring.ts';

const READY = ['RUNNING', 'PAUSED'];
const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export function healthRoutes(probes: Pick<Probes, 'health'>): Hono {
  const routes = new Hono();

  routes.get('/live', (context) => context.text('OK'));
  routes.get('/ready', async (context) =>
    READY.includes(await probes.health()) ? context.text('OK') : context.text('Not ready', 503),
  );
  routes.get('/status', async (context) => context.text(await probes.health()));

  return routes;
}

export function metricsResponse(context: Context, text: string): Response {
  return context.body(text, 200, { 'Content-Type': METRICS_TYPE });
}
