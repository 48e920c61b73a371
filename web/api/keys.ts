/** The public halves of a site's keys. */
import { type Context, Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/errors.ts';
import type { SiteView } from '../../model/status.ts';
import { requireTenant } from '../status-cache.ts';

export interface PublicKeys {
  /** By its name or its canonical name. Only a project of the tenant gets a key. */
  findProject(tenant: string, name: string): Promise<ProjectId | undefined>;
  ofProject(kind: 'secrets' | 'project-ssh', project: ProjectId): Promise<string>;
  ofTenant(tenant: string): Promise<string>;
}

export function keyRoutes(view: SiteView, keys: PublicKeys): Hono {
  const serveProject = (kind: 'secrets' | 'project-ssh') => async (context: Context) => {
    const { tenant = '', file = '' } = context.req.param();
    requireTenant(view, tenant);

    const name = file.slice(0, -'.pub'.length);
    const project = await keys.findProject(tenant, name).catch(unavailable);
    if (project) return context.text(await keys.ofProject(kind, project).catch(unavailable));

    throw new HTTPException(404, {
      message: `The tenant ${tenant} has no project ${name}, or several. Give its canonical name.`,
    });
  };

  const routes = new Hono();
  routes.get('/tenant/:tenant/key/:file{.+\\.pub}', serveProject('secrets'));
  routes.get('/tenant/:tenant/project-ssh-key/:file{.+\\.pub}', serveProject('project-ssh'));
  routes.get('/tenant/:tenant/tenant-ssh-key/ssh.pub', async (context) => {
    const tenant = context.req.param('tenant');
    requireTenant(view, tenant);
    return context.text(await keys.ofTenant(tenant).catch(unavailable));
  });
  return routes;
}

function unavailable(error: unknown): never {
  throw error instanceof UserError ? new HTTPException(503, { message: error.message }) : error;
}
