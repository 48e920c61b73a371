import { Hono } from 'hono';
import { z } from 'zod';
import type { SiteView } from '../../model/status.ts';
import { oncePerStatus, requireTenant, type StatusCache } from '../status-cache.ts';
import { configErrorsJson, configErrorsQuery } from './config-errors.ts';
import type { Hostnames } from './item-json.ts';
import { queryOf } from './query.ts';
import { statusJson } from './status-json.ts';

const NEEDS_EVENT = 'give the event_id of an item in the status';
const traceQuery = z.object({ event: z.string(NEEDS_EVENT).min(1, NEEDS_EVENT).max(256) });

export function tenantRoutes(view: SiteView, statuses: StatusCache, hostnames: Hostnames): Hono {
  const statusText = oncePerStatus((status) => JSON.stringify(statusJson(status, hostnames, Date.now())));
  const routes = new Hono();

  routes.get('/tenants', (context) => context.json(view.tenants.toSorted().map((name) => ({ name }))));

  routes.get('/tenant/:tenant/status', async (context) => {
    const status = await statuses.get(context.req.param('tenant'));
    return context.body(statusText(status), 200, { 'Content-Type': 'application/json' });
  });

  routes.get('/tenant/:tenant/config-errors', async (context) => {
    const query = queryOf(context, configErrorsQuery);
    return context.json(configErrorsJson(await statuses.get(context.req.param('tenant')), query));
  });

  routes.get('/tenant/:tenant/trace', async (context) => {
    const tenant = context.req.param('tenant');
    requireTenant(view, tenant);
    return context.json(await view.trace(tenant, queryOf(context, traceQuery).event));
  });

  return routes;
}
