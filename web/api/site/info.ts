/** The routes that describe the whole site, and how to sign in to it. */
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';

import type { Authenticator } from '../../../model/site/access.ts';
import type { SiteView } from '../../../model/status.ts';
import { defaultRealm } from '../../auth/guard.ts';
import { PERMISSIONS } from '../../auth/rights.ts';
import { itemsOf, requireTenant } from '../../status-cache.ts';
import { tenantOf } from '../../tracing/visibility.ts';
import { getEndpoint, TENANT, type Call, type Endpoint } from '../endpoint.ts';
import type { WebServices } from '../services.ts';
import * as shapes from '../shapes/site.ts';

const ROLES = ['scheduler', 'merger', 'executor', 'web'];

/** A tenant that does not answer within this time is listed without its counts. */
const COUNT_WITHIN_MS = 500;

export function siteEndpoints(services: WebServices): Endpoint[] {
  const { view, connections } = services;
  const connectionShape = z.object({ name: z.string(), driver: z.string(), canonical_hostname: z.string() });

  return [
    ...['/api', TENANT].flatMap((root) => [
      getEndpoint(`${root}/info`, {
        needs: 'nothing',
        answer: shapes.infoShape,
        summary: 'How to sign in, and whether that is needed to read.',
        handle: ({ tenant }) => infoOf(services, tenant || undefined),
      }),
      getEndpoint(`${root}/authorizations`, {
        needs: 'nothing',
        answer: shapes.authorizationsShape,
        summary: "What the caller's token allows. It needs one.",
        handle: (call) => authorizationsOf(view, call),
      }),
    ]),
    getEndpoint('/api/tenants', {
      answer: z.array(shapes.tenantShape),
      summary: 'The tenants.',
      handle: (call) => tenantsOf(services, call),
    }),
    getEndpoint('/api/connections', {
      answer: z.array(connectionShape),
      summary: 'The connections.',
      handle: () =>
        connections.map(({ name, driver, hostname }) => ({ name, driver, canonical_hostname: hostname })),
    }),
    getEndpoint('/api/components', {
      answer: z.record(z.string(), z.array(shapes.componentShape)),
      summary: 'The running nodes, by role. A node is listed under each of its own.',
      handle: (call) => componentsOf(view, call),
    }),
  ];
}

async function infoOf(site: WebServices, tenant: string | undefined): Promise<shapes.InfoJson> {
  const { view, tenants, authenticators, version } = site;
  if (tenant !== undefined) requireTenant(view, tenant);
  const { realm, anonymousRead } = await tenants
    .accessTo(tenant)
    .catch(() => ({ realm: undefined, anonymousRead: false }));

  const auth = {
    realms: Object.fromEntries(authenticators.map((each) => [each.realm, realmJson(each)])),
    default_realm: realm ?? defaultRealm(authenticators) ?? null,
    read_protected: !anonymousRead,
  };
  return { info: { capabilities: { job_history: true, auth }, websocket_url: null, version, tenant } };
}

function realmJson({ authority, issuer, clientId, key, scope, audience }: Authenticator): shapes.RealmJson {
  return {
    authority: authority ?? issuer,
    client_id: clientId,
    type: 'JWT',
    driver: key.driver,
    scope,
    audience: audience ?? null,
  };
}

async function authorizationsOf(view: SiteView, call: Call): Promise<shapes.AuthorizationsJson> {
  const { caller, tenant } = call;
  if (tenant) requireTenant(view, tenant);
  if (!caller.identity) throw caller.authenticationError();

  const may = await caller.rightsIn(tenant || undefined);
  const scope = tenant ? [tenant] : await caller.tenantsWith('admin');
  const permissions = Object.fromEntries(PERMISSIONS.map((name) => [name, may(name)]));
  const admin = tenant ? may('admin') : scope.length > 0;
  return { zuul: { admin, scope, permissions }, user: caller.identity.user };
}

async function tenantsOf({ view, statuses }: WebServices, { caller }: Call): Promise<shapes.TenantJson[]> {
  const readable = await caller.tenantsWith('read');
  const timeIsUp = delay(COUNT_WITHIN_MS, undefined, { ref: false });

  return Promise.all(
    view.tenants.toSorted().map(async (name) => {
      if (!readable.includes(name)) return { name, private: true };

      const status = await Promise.race([statuses.get(name).catch(() => undefined), timeIsUp]);
      return status ? { name, projects: status.projectCount ?? 0, queue: itemsOf(status).length } : { name };
    }),
  );
}

async function componentsOf(view: SiteView, { caller }: Call) {
  const readable = [undefined, ...(await caller.tenantsWith('read'))];

  const withRole = (role: string): shapes.ComponentJson[] =>
    view
      .members()
      .filter(({ roles }) => roles.includes(role))
      .map(({ node, hostname, state, version, cells }) => ({
        node,
        hostname,
        state,
        version,
        ...(role === 'scheduler' && { cells: cells.filter((cell) => readable.includes(tenantOf(cell))) }),
      }));
  return Object.fromEntries(ROLES.map((role) => [role, withRole(role)]));
}
