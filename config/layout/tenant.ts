import type { Vocabulary } from '../items/driver-entries.ts';
import { Directory } from '../tenant/project-index.ts';
import type { TenantSettings } from '../tenant/settings.ts';
import type { Tenant } from './layout.ts';

export function openTenant(settings: TenantSettings, { connections, dialects }: Vocabulary): Tenant {
  return {
    settings,
    projects: new Directory(settings.projects),
    merging: new Map(connections.map(({ name, driver }) => [name, dialects.get(driver)?.merging])),
  };
}
