import type { Vocabulary } from '../items/driver-entries.ts';
import { ProjectIndex } from '../tenant/project-index.ts';
import type { TenantSettings } from '../tenant/settings.ts';
import type { TenantContext } from './layout.ts';

export function tenantContextOf(settings: TenantSettings, vocabulary: Vocabulary): TenantContext {
  const { connections, dialects } = vocabulary;
  const merging = new Map(connections.map(({ name, driver }) => [name, dialects.get(driver)?.merging]));
  return { settings, projects: new ProjectIndex(settings.projects), merging };
}
