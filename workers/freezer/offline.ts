/** Loads layouts in this thread and stores nothing, for the commands that need no running service. */
import type { Vocabulary } from '../../config/items/driver-entries.ts';
import type { Layout } from '../../config/layout/layout.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { Layouts } from './planning/layouts.ts';
import { forEachProject, readProject, type Forges } from './snapshots/read-projects.ts';
import { SNAPSHOT_VERSION, type LayoutSnapshot, type StoredTenant } from './snapshots/snapshot.ts';

export function offlineLoader(
  forges: Forges,
  vocabulary: Vocabulary,
): (settings: TenantSettings) => Promise<Layout> {
  const blobs = blobsInMemory();
  const get = <Value>(id: string) => blobs.get<Value>(id);
  const filesAt = () => Promise.reject(new Error('An offline layout has no speculative branches.'));
  const layouts = new Layouts({ snapshot: get, tenant: get, files: get, filesAt }, vocabulary);

  return async (settings) => {
    const projects = await forEachProject(settings.projects, (project) =>
      readProject(forges, blobs, project),
    );
    const tenant = await blobs.put({ settings, problems: [] } satisfies StoredTenant);
    const id = await blobs.put({ version: SNAPSHOT_VERSION, tenant, projects } satisfies LayoutSnapshot);

    return layouts.get({ tenant: settings.name, id, overrides: [] });
  };
}

export function blobsInMemory(): Blobs {
  const values: unknown[] = [];
  return {
    put: (value) => Promise.resolve(String(values.push(value) - 1)),
    get: <Value>(id: string) => Promise.resolve(values[Number(id)] as Value),
  };
}
