import { Hono } from 'hono';
import type { SiteView } from '../../model/status.ts';

export function healthRoutes(view: SiteView): Hono {
  const isReady = () => view.isReady().catch(() => false);
  const routes = new Hono();

  routes.get('/live', (context) => context.text('OK'));
  routes.get('/ready', async (context) =>
    (await isReady()) ? context.text('OK') : context.text('Not ready', 503),
  );
  routes.get('/status', async (context) => context.text((await isReady()) ? 'RUNNING' : 'INITIALIZING'));

  return routes;
}
