import { readFile } from 'node:fs/promises';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { SiteView } from '../../model/status.ts';
import { oncePerStatus, type StatusCache } from '../status-cache.ts';
import { notice, page, tenantContent } from './page.ts';

const POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'";

const ASSETS = {
  'status.css': 'text/css; charset=utf-8',
  'pipelines.css': 'text/css; charset=utf-8',
  'live.js': 'text/javascript; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

/** The status page. Its addresses are relative, so that it works under any path of a proxy. */
export function uiRoutes(view: SiteView, statuses: StatusCache): Hono {
  const contentOf = oncePerStatus(tenantContent);
  const routes = new Hono();

  routes.get('/', async (context) => {
    const { tenants } = view;
    const tenant = context.req.query('tenant') ?? tenants[0];
    context.header('Content-Security-Policy', POLICY);

    if (tenant === undefined) {
      return context.html(
        page(tenants, tenant, notice('This site has no tenants. Add one to the tenant file.')),
      );
    }
    try {
      return await context.html(page(tenants, tenant, contentOf(await statuses.get(tenant))));
    } catch (error) {
      if (!(error instanceof HTTPException)) throw error;
      return context.html(page(tenants, tenant, notice(error.message)), error.status);
    }
  });

  for (const [name, type] of Object.entries(ASSETS)) {
    const file = new URL(`static/${name}`, import.meta.url);
    routes.get(`/static/${name}`, async (context) =>
      context.body(await readFile(file, 'utf8'), 200, { 'Content-Type': type }),
    );
  }

  return routes;
}
