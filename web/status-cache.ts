import { HTTPException } from 'hono/http-exception';
import type { Logger } from 'pino';
import type { SiteView, TenantStatus } from '../model/status.ts';

const FRESH_FOR_MS = 200;

/** Lets all viewers of a tenant share one query, so that their number never slows a pipeline. */
export class StatusCache {
  readonly #view: SiteView;
  readonly #log: Logger;
  readonly #answers = new Map<string, Promise<TenantStatus>>();

  constructor(view: SiteView, log: Logger) {
    this.#view = view;
    this.#log = log;
  }

  /** Rejects with the HTTP error for a tenant that is unknown or does not answer. */
  async get(tenant: string): Promise<TenantStatus> {
    requireTenant(this.#view, tenant);

    let answer = this.#answers.get(tenant);
    if (!answer) {
      answer = this.#ask(tenant).finally(() => {
        setTimeout(() => this.#answers.delete(tenant), FRESH_FOR_MS).unref();
      });
      this.#answers.set(tenant, answer);
    }
    return answer;
  }

  async #ask(tenant: string): Promise<TenantStatus> {
    const status = await this.#view.status(tenant).catch((error: unknown) => {
      this.#log.debug({ err: error, tenant }, 'A tenant did not answer for its status');
      throw new HTTPException(503, {
        message: 'The tenant does not answer. Its scheduler may be starting or stopped: try again shortly.',
      });
    });

    if (!status) throw unknownTenant();
    return status;
  }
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
  if (!view.tenants.includes(tenant)) throw unknownTenant();
}

function unknownTenant(): HTTPException {
  return new HTTPException(404, { message: 'There is no such tenant. /api/tenants lists them.' });
}
