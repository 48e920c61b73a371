/** The JSON of the site, its components, and the nodes and semaphores that builds hold. */
import { z } from 'zod';

import { epochMs, listOf, textOrNull } from './fields.ts';

export const realmShape = z.object({
  authority: z.string(),
  client_id: z.string(),
  type: z.literal('JWT'),
  driver: z.string(),
  scope: z.string(),
  audience: textOrNull,
});

export const infoShape = z.object({
  info: z.object({
    capabilities: z.object({
      job_history: z.literal(true),
      auth: z.object({
        realms: z.record(z.string(), realmShape),
        default_realm: textOrNull,
        read_protected: z.boolean(),
      }),
    }),
    websocket_url: z.null(),
    version: z.string(),
    tenant: z.string().optional(),
  }),
});

export const authorizationsShape = z.object({
  zuul: z.object({
    admin: z.boolean(),
    scope: z.array(z.string()),
    permissions: z.record(z.string(), z.boolean()),
  }),
  user: z.string(),
});

export const tenantShape = z.object({
  name: z.string(),
  private: z.literal(true).optional().describe('If the caller may not read it.'),
  projects: z.number().optional().describe('Both counts are left out if it is private, or does not answer.'),
  queue: z.number().optional(),
});

export const componentShape = z.object({
  node: z.string(),
  hostname: z.string(),
  state: z.string(),
  version: z.string(),
  cells: z.array(z.string()).optional(),
});

export const nodeShape = z.object({
  id: z.string(),
  uuid: z.string(),
  type: z.array(z.string()),
  connection_type: textOrNull,
  provider: z.string(),
  state: z.string(),
  state_time: z.number().describe('Seconds since the epoch.'),
  comment: textOrNull,
});

/** What an executor has for its builds, and how much of it they have reserved. */
const offerShape = z.object({
  memory_bytes: z.number(),
  reserved_memory_bytes: z.number(),
  cpus: z.number(),
  reserved_cpus: z.number(),
  containers: z.boolean(),
});

export const capacityShape = z.object({
  executors: listOf({
    node: z.string(),
    zone: textOrNull,
    slots: z.number(),
    used: z.number(),
    refusal: textOrNull,
    offer: offerShape.nullable(),
  }),
  providers: listOf({
    name: z.string(),
    labels: z.array(z.string()).readonly(),
    capacity: z.number(),
    used: z.number(),
  }),
  waiting: z.object({ nodes: z.number(), executors: z.number() }),
});

export const holdShape = z.object({
  id: z.string(),
  tenant: z.string(),
  project: z.string(),
  job: z.string(),
  ref_filter: z.string(),
  max_count: z.number(),
  current_count: z.number(),
  reason: z.string(),
  node_expiration: z.number(),
  expired: z.null(),
  nodes: listOf({ build: z.string(), nodes: z.array(z.string()) }),
});

const semaphoreUser = z.object({
  buildset_uuid: textOrNull,
  job_name: z.string(),
  pipeline: z.string(),
  label: z.string(),
  uuid: textOrNull,
});

export const semaphoreShape = z.object({
  name: z.string(),
  global: z.boolean(),
  max: z.number(),
  holders: z.object({ count: z.number(), this_tenant: z.array(semaphoreUser), other_tenants: z.number() }),
  waiting: z.array(semaphoreUser),
});

export const flakyShape = z.object({
  jobs: listOf({
    job: z.string(),
    project: z.string(),
    failures: z.number(),
    machine_seconds: z.number(),
    last_time: epochMs,
    last_build: textOrNull,
    quarantined: z.boolean(),
  }),
  quarantines: listOf({ job: z.string(), project: textOrNull, until: epochMs, reason: z.string() }),
});

export type RealmJson = z.output<typeof realmShape>;
export type InfoJson = z.output<typeof infoShape>;
export type AuthorizationsJson = z.output<typeof authorizationsShape>;
export type TenantJson = z.output<typeof tenantShape>;
export type ComponentJson = z.output<typeof componentShape>;
export type NodeJson = z.output<typeof nodeShape>;
export type CapacityJson = z.output<typeof capacityShape>;
export type OfferJson = z.output<typeof offerShape>;
export type HoldJson = z.output<typeof holdShape>;
export type SemaphoreJson = z.output<typeof semaphoreShape>;
export type FlakyJson = z.output<typeof flakyShape>;
