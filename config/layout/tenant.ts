import type { Vocabulary } from '../items/driver-entries.ts';
import { ProjectIndex } from '../tenant/project-index.ts';
import type { TenantSettings } from '../tenant/settings.ts';
import type { TenantContext } from './layout.ts';

export function tenantContextOf(
  settings: TenantSettings,
  { connections, dialects }: Vocabulary,
): TenantContext {
  return {
    settings,
    projects: new ProjectIndex(settings.projects),
    merging: new Map(connections.map(({ name, driver }) => [name, dialects.get(driver)?.merging])),
  };
}
