/** Decides who a request is from, and whether it is allowed. */
import { HTTPException } from 'hono/http-exception';

import type { Access, Authenticator } from '../../model/site/access.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { WebSite } from '../site.ts';
import { requireTenant } from '../status-cache.ts';
import { rightsOf, type Permission, type Rights, type Target } from './rights.ts';
import { BadToken, Tokens, type Identity } from './tokens.ts';

const CLOSED: Access = { anonymousRead: false, grants: [], roles: [] };

export class Guard {
  readonly #site: WebSite;
  readonly #tokens: Tokens;

  constructor(site: WebSite) {
    this.#site = site;
    this.#tokens = new Tokens(site.authenticators);
  }

  /** A token that is no good counts as none, so that what is public stays in reach. */
  async callerWith(token: string | undefined): Promise<Caller> {
    if (token === undefined) return new Caller(this.#site);

    try {
      return new Caller(this.#site, await this.#tokens.identify(token));
    } catch (error) {
      if (error instanceof BadToken || error instanceof UserError)
        return new Caller(this.#site, undefined, error);
      throw error;
    }
  }
}

export class Caller {
  readonly identity: Identity | undefined;
  readonly #site: WebSite;
  readonly #fault: Error | undefined;

  constructor(site: WebSite, identity?: Identity, fault?: Error) {
    this.#site = site;
    this.identity = identity;
    this.#fault = fault;
  }

  /** While a tenant's rules cannot be read, only a token that makes itself an admin has any. */
  async rightsIn(tenant: string | undefined): Promise<Rights> {
    return rightsOf(this.identity, await this.#site.tenants.accessTo(tenant).catch(() => CLOSED), tenant);
  }

  /** The tenants in which it has that permission. */
  async tenantsWith(permission: Permission): Promise<string[]> {
    const { tenants } = this.#site.view;
    const rights = await Promise.all(tenants.map((tenant) => this.rightsIn(tenant)));
    return tenants.filter((_, index) => rights[index]?.(permission));
  }

  /** What all tenants share is only for an admin of them all. */
  async isSiteAdmin(): Promise<boolean> {
    return (
      this.identity !== undefined &&
      (await this.tenantsWith('admin')).length === this.#site.view.tenants.length
    );
  }

  /** Rejects with the HTTP error that says what it lacks. */
  async require(permission: Permission, tenant: string | undefined, target?: Target): Promise<void> {
    if (tenant !== undefined) requireTenant(this.#site.view, tenant);
    if ((await this.rightsIn(tenant))(permission, target)) return;

    const { realm } = await this.#site.tenants.accessTo(tenant);
    if (!this.identity) throw this.unidentified(realm);

    const place =
      tenant === undefined
        ? 'on this site'
        : `in the tenant ${tenant}${target ? ' for that project and ref' : ''}`;
    throw new HTTPException(403, {
      message: `${this.identity.user} lacks the permission "${permission}" ${place}. The tenant file grants it.`,
    });
  }

  unidentified(realm?: string): Error {
    const fault = this.#fault;
    if (fault instanceof UserError) return fault;

    const message = fault
      ? `The token is refused. ${fault.message} Get a new one.`
      : 'This needs a token, sent as "Authorization: Bearer TOKEN". "sluice token" makes one.';
    const name = (realm ?? defaultRealm(this.#site.authenticators) ?? '').replace(/[^\w .:/-]/g, '');
    const headers = { 'WWW-Authenticate': `Bearer realm="${name}"${fault ? ', error="invalid_token"' : ''}` };
    return new HTTPException(401, { message, res: new Response(null, { headers }) });
  }
}

export function defaultRealm(authenticators: readonly Authenticator[]): string | undefined {
  return (authenticators.find(({ isDefault }) => isDefault) ?? authenticators[0])?.realm;
}

export function bearerOf(header: string | undefined): string | undefined {
  return /^Bearer +(\S+)$/i.exec(header ?? '')?.[1];
}
