import type { Logger } from 'pino';

import type { PoolStatus } from '../../model/node.ts';
import { Guard } from '../auth/guard.ts';
import { notFound } from '../http-errors.ts';
import { RequestCache } from '../request-cache.ts';
import type { TenantProject, WebSite } from '../site.ts';
import { StatusCache } from '../status-cache.ts';

/** The site, plus the guard and the caches that all routes share. */
export interface WebServices extends WebSite {
  readonly log: Logger;
  readonly guard: Guard;
  readonly statuses: StatusCache;
  readonly pool: RequestCache<PoolStatus>;
}

export function servicesOf(site: WebSite, log: Logger): WebServices {
  return {
    ...site,
    log,
    guard: new Guard(site),
    statuses: new StatusCache(site, log),
    pool: new RequestCache(() => site.resources.pool()),
  };
}

export async function projectNamed(site: WebSite, tenant: string, name: string): Promise<TenantProject> {
  const project = (await site.tenants.projectsOf(tenant)).named(name);
  if (project) return project;
  throw notFound(`The tenant ${tenant} has no project ${name}, or several. Give its canonical name.`);
}
