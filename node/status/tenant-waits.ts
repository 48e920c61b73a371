/** Picks the waits that one tenant may see from those that all nodes report. */
import { tenantAt } from '../../actors/addresses.ts';
import { HAS_PROJECTS_TOPIC } from '../../actors/tenant/actor.ts';
import { projectKey } from '../../model/change.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { ClusterMember } from '../../model/site/cluster.ts';
import type { Views } from '../../runtime/transport.ts';
import { distinctWaits } from './waits.ts';

export async function waitsOfTenant(
  views: Views,
  tenant: string,
  members: readonly ClusterMember[],
): Promise<Wait[]> {
  const waits = distinctWaits(members.flatMap((member) => member.waits ?? [])).filter(
    (wait) => (wait.tenant ?? tenant) === tenant,
  );

  const keys = waits.flatMap((wait) => foreignKeyOf(wait) ?? []);
  if (keys.length === 0) return waits;

  const topic = HAS_PROJECTS_TOPIC + JSON.stringify(keys);
  const own = await views.ask(tenantAt(tenant), { about: 'topic', topic });
  return waits.filter((wait) => {
    const key = foreignKeyOf(wait);
    return key === undefined || (Array.isArray(own) && own.includes(key));
  });
}

/** Returns the key of the project that a wait is about, unless the wait belongs to a tenant. */
function foreignKeyOf({ tenant, connection, project }: Wait): string | undefined {
  const isOfProject = tenant === undefined && connection !== undefined && project !== undefined;
  return isOfProject ? projectKey({ connection, project }) : undefined;
}
