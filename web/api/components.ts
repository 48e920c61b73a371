import { Hono } from 'hono';
import type { SiteView } from '../../model/status.ts';

/** As in Zuul, by role. A node is listed under each of its own. */
export function componentRoutes(view: SiteView): Hono {
  const routes = new Hono();

  routes.get('/components', (context) => {
    const byRole: Record<string, object[]> = { scheduler: [], merger: [], executor: [], web: [] };

    for (const { node, hostname, state, version, roles, cells } of view.members()) {
      for (const role of roles.filter((name) => Object.hasOwn(byRole, name))) {
        byRole[role]?.push({ node, hostname, state, version, ...(role === 'scheduler' && { cells }) });
      }
    }
    return context.json(byRole);
  });
  return routes;
}
