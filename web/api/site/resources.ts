/** The routes for the resources that builds wait for and hold: nodes, executors and semaphores. */
import { z } from 'zod';

import type { ExecutorStatus, NodeStatus, PoolStatus } from '../../../model/node.ts';
import { labelOf } from '../../../model/speculation.ts';
import type { SemaphoreUse, TenantStatus } from '../../../model/status.ts';
import { RequestCache } from '../../request-cache.ts';
import { itemsOf } from '../../status-cache.ts';
import { tenantOf } from '../../tracing/visibility.ts';
import { readEndpoint, type Endpoint } from '../endpoint.ts';
import type { WebServices } from '../services.ts';
import * as shapes from '../shapes/site.ts';

type SemaphoreUser = shapes.SemaphoreJson['waiting'][number];

const NODE_STATES = { creating: 'building', 'in-use': 'in-use', held: 'hold', deleting: 'deleting' };

export function resourceEndpoints({ pool, resources, statuses }: WebServices): Endpoint[] {
  const semaphores = new RequestCache(() => resources.semaphores());

  return [
    readEndpoint('nodes', {
      answer: z.array(shapes.nodeShape),
      summary: "The tenant's nodes.",
      handle: async ({ tenant }) =>
        (await pool.get()).nodes.filter((node) => node.tenant === tenant).map(nodeJson),
    }),
    readEndpoint('labels', {
      answer: z.array(z.object({ name: z.string() })),
      summary: "The labels of the site's providers.",
      async handle() {
        const labels = new Set((await pool.get()).providers.flatMap((provider) => provider.labels));
        return [...labels].sort().map((name) => ({ name }));
      },
    }),
    readEndpoint('capacity', {
      answer: shapes.capacityShape,
      summary: "How full the site's executors and providers are.",
      handle: async () => capacityJson(await pool.get()),
    }),
    readEndpoint('semaphores', {
      answer: z.array(shapes.semaphoreShape),
      summary: 'The semaphores, with who holds them and who waits.',
      handle: async ({ tenant }) => semaphoresJson(await statuses.get(tenant), await semaphores.get()),
    }),
  ];
}

function nodeJson(node: NodeStatus): shapes.NodeJson {
  const { id, label, provider, state, sinceMs, address, hold } = node;
  return {
    id,
    uuid: id,
    type: [label],
    connection_type: address === undefined ? null : 'ssh',
    provider,
    state: NODE_STATES[state],
    state_time: sinceMs / 1000,
    comment: node.trouble ?? (hold === undefined ? null : `Autohold ${hold}`),
  };
}

function capacityJson({ executors, providers, nodes, waiting }: PoolStatus): shapes.CapacityJson {
  return {
    executors: executors.map(({ node, zone = null, slots, used, refusal = null, ...resources }) => ({
      node,
      zone,
      slots,
      used,
      refusal,
      offer: offerJson(resources),
    })),
    providers: providers.map(({ name, labels, capacity }) => ({
      name,
      labels,
      capacity,
      used: nodes.filter(({ provider }) => provider === name).length,
    })),
    waiting,
  };
}

function offerJson({ offer, reserved }: Pick<ExecutorStatus, 'offer' | 'reserved'>): shapes.OfferJson | null {
  if (!offer || !reserved) return null;
  return {
    memory_bytes: offer.memoryBytes,
    reserved_memory_bytes: reserved.memoryBytes,
    cpus: offer.cpus,
    reserved_cpus: reserved.cpus,
    containers: offer.containers,
  };
}

function semaphoresJson(status: TenantStatus, uses: readonly SemaphoreUse[]): shapes.SemaphoreJson[] {
  const isOwn = ({ build }: SemaphoreUse) => tenantOf(build) === status.name;
  const users = usersIn(status);
  const describe = (some: readonly SemaphoreUse[]) => some.flatMap(({ build }) => users.get(build) ?? []);

  // A semaphore that no configuration defines is a mutex. A definition comes later in this list, and so wins.
  const all = [
    ...uses.filter(isOwn).map(({ name, global }) => ({ name, global, max: 1 })),
    ...(status.semaphores ?? []),
  ];

  return [...new Map(all.map((each) => [each.name, each])).values()]
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(({ name, global, max }) => {
      const users = uses.filter(
        (use) => use.name === name && use.global === global && (global || isOwn(use)),
      );
      const holding = users.filter(({ holds }) => holds);
      const own = holding.filter(isOwn);

      const holders = {
        count: holding.length,
        this_tenant: describe(own),
        other_tenants: holding.length - own.length,
      };
      return { name, global, max, holders, waiting: describe(users.filter(({ holds }) => !holds)) };
    });
}

/** Describes each build in the status, keyed by the address of its actor. */
function usersIn({ pipelines }: TenantStatus): Map<string | undefined, SemaphoreUser> {
  const users = new Map<string | undefined, SemaphoreUser>();
  for (const pipeline of pipelines) {
    for (const { buildset = null, subject, jobs } of itemsOf({ pipelines: [pipeline] })) {
      const label = labelOf(subject);
      for (const { actor, name, uuid = null } of jobs)
        users.set(actor, { buildset_uuid: buildset, job_name: name, pipeline: pipeline.name, label, uuid });
    }
  }
  return users;
}
