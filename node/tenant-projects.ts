/** Tells the drivers which of their projects some tenant has. */
import { LRUCache } from 'lru-cache';

import { isError } from '../config/problem.ts';
import { readTenantFile } from '../config/tenant/read.ts';
import type { ProjectId } from '../model/change.ts';
import { Unavailable } from '../model/faults/failure.ts';
import type { LoadedSite } from './site.ts';

/** A driver sees a project that the tenant file has gained within this time. */
const TENANT_FILE_AGE_MS = 30_000;

type ByTenant = ReadonlyMap<string, readonly ProjectId[]>;

/** A driver forgets a project that is left out, so a tenant that cannot be read keeps the projects that it had. */
export function tenantProjects(
  site: LoadedSite,
  ageMs = TENANT_FILE_AGE_MS,
): (connection: string) => Promise<string[]> {
  let known: ByTenant | undefined;
  const cache = new LRUCache<'all', Map<string, string[]>>({
    max: 1,
    ttl: ageMs,
    fetchMethod: async () => byConnection((known = await readProjects(site, known))),
  });

  return async (connection) => (await cache.forceFetch('all')).get(connection) ?? [];
}

async function readProjects(site: LoadedSite, before: ByTenant | undefined): Promise<ByTenant> {
  const { tenants, problems } = await readTenantFile(site, site.drivers);

  if (!problems.some(isError)) {
    return new Map(
      tenants.map(({ name, settings }) => [name, settings?.projects ?? before?.get(name) ?? []]),
    );
  }
  if (before) return before;
  throw new Unavailable(`The tenant file cannot be read. "sluice check -c ${site.path}" shows why.`);
}

function byConnection(tenants: ByTenant): Map<string, string[]> {
  const names = new Map<string, Set<string>>();
  for (const { connection, project } of [...tenants.values()].flat()) {
    names.set(connection, (names.get(connection) ?? new Set<string>()).add(project));
  }
  return new Map([...names].map(([connection, own]) => [connection, [...own]]));
}
