import type { Layout } from '../../config/layout/layout.ts';
import type { TenantFile } from '../../config/tenant/parse.ts';
import { readTenantFile } from '../../config/tenant/read.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { offlineLoader } from '../../workers/freezer/offline.ts';
import { withProgress } from '../terminal.ts';
import { Mirror } from './mirror.ts';

export interface SiteOptions {
  readonly config: string;
  readonly mirror?: string;
  readonly tenant?: string;
  readonly json?: boolean;
}

/** A site that is read without a running service, and without contacting any forge. */
export interface OfflineSite {
  readonly site: LoadedSite;
  readonly tenantFile: TenantFile;
  readonly mirror: Mirror;
  readonly load: (tenant: TenantSettings) => Promise<Layout>;
}

export async function withSite<Result>(
  options: SiteOptions,
  use: (site: OfflineSite) => Promise<Result>,
): Promise<Result> {
  const site = await loadSite(options.config);
  const mirror = new Mirror(site, options.mirror);
  const loadLayout = offlineLoader(mirror, { connections: site.connections, dialects: site.drivers });

  const load = (tenant: TenantSettings) => {
    mirror.assertCovers(tenant);
    const describe = () => `Reading the ${tenant.projects.length} projects of ${tenant.name}`;
    return withProgress(describe, loadLayout(tenant));
  };

  try {
    return await use({ site, mirror, load, tenantFile: await readTenantFile(site, site.drivers) });
  } finally {
    await mirror.close();
  }
}
