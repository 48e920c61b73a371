import type { Logger } from 'pino';
import type { ItemStatus, SiteView, TenantStatus } from '../model/status.ts';
import { timeEstimator } from './expected-times.ts';
import { httpError, notFound } from './http-errors.ts';
import { RequestCache } from './request-cache.ts';
import type { WebSite } from './site.ts';

/** A status costs its pipeline time for each item and job, so a large status is cached for longer. */
const FRESH_FOR_MS = { least: 200, eachItem: 2, eachJob: 0.5, most: 5000 };

const MAX_CAUSES = 3;

const NO_SUCH_TENANT = 'There is no such tenant. /api/tenants lists them.';
const NO_ANSWER = 'The tenant does not answer. Its scheduler may be starting or stopped: try again shortly.';

/** Caches each tenant's latest status, which all of its viewers share. */
export class StatusCache extends RequestCache<TenantStatus> {
  readonly #view: SiteView;

  constructor({ view, history }: WebSite, log: Logger) {
    const withExpectedTimes = timeEstimator(history);
    super(async (tenant) => withExpectedTimes(await fetchStatus(view, tenant, log)), freshForMs);
    this.#view = view;
  }

  /** Rejects with the HTTP error for a tenant that is unknown or does not answer. */
  override async get(tenant: string): Promise<TenantStatus> {
    requireTenant(this.#view, tenant);
    return super.get(tenant);
  }
}

async function fetchStatus(view: SiteView, tenant: string, log: Logger): Promise<TenantStatus> {
  const status = await view.status(tenant).catch((error: unknown) => {
    log.debug({ err: error, tenant }, 'A tenant did not answer for its status');
    throw httpError(503, whyNoAnswer(view));
  });

  if (!status) throw notFound(NO_SUCH_TENANT);
  return status;
}

/** A full disk or a lost store stops the tenant's own cell too, and then its status cannot name the cause. */
function whyNoAnswer(view: SiteView): string {
  const ofSite = view
    .members()
    .flatMap(({ waits = [] }) => waits)
    .filter(({ state, tenant, connection }) => state === 'waiting' && (tenant ?? connection) === undefined);

  const causes = [...new Set(ofSite.map(({ what, why }) => `${what}: ${why}`))];
  return [NO_ANSWER, ...causes.slice(0, MAX_CAUSES)].join(' ');
}

function freshForMs(status: TenantStatus): number {
  const { least, eachItem, eachJob, most } = FRESH_FOR_MS;
  const costMs = itemsOf(status).reduce((sum, { jobs }) => sum + eachItem + eachJob * jobs.length, least);
  return Math.min(most, costMs);
}

export function itemsOf({ pipelines }: Pick<TenantStatus, 'pipelines'>): ItemStatus[] {
  return pipelines.flatMap(({ queues }) => queues.flatMap(({ items }) => items));
}

/** Renders each status once, however many viewers ask for it. */
export function oncePerStatus<Rendered>(render: (status: TenantStatus) => Rendered): typeof render {
  const rendered = new WeakMap<TenantStatus, Rendered>();

  return (status) => {
    const result = rendered.get(status) ?? render(status);
    rendered.set(status, result);
    return result;
  };
}

export function requireTenant(view: SiteView, tenant: string): void {
  if (!view.tenants.includes(tenant)) throw notFound(NO_SUCH_TENANT);
}
