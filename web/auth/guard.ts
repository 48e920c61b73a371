/** Decides who a request is from, and whether it is allowed. */
import { HTTPException } from 'hono/http-exception';

import { UserError } from '../../model/faults/errors.ts';
import type { Access, Authenticator } from '../../model/site/access.ts';
import { httpError } from '../http-errors.ts';
import type { WebSite } from '../site.ts';
import { requireTenant } from '../status-cache.ts';
import { rightsOf, type ActionTarget, type Permission, type Rights } from './rights.ts';
import { BadToken, tokenVerifier, type Identify, type Identity } from './tokens.ts';

const NO_ACCESS: Access = { anonymousRead: false, grants: [], roles: [] };

export class Guard {
  readonly #site: WebSite;
  readonly #identify: Identify;

  constructor(site: WebSite) {
    this.#site = site;
    this.#identify = tokenVerifier(site.authenticators);
  }

  /** Identifies a caller. An invalid token counts as no token, so that public routes still work. */
  async callerWith(token: string | undefined): Promise<Caller> {
    if (token === undefined) return new Caller(this.#site);

    try {
      return new Caller(this.#site, await this.#identify(token));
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
  readonly #tokenError: Error | undefined;

  constructor(site: WebSite, identity?: Identity, tokenError?: Error) {
    this.#site = site;
    this.identity = identity;
    this.#tokenError = tokenError;
  }

  /** While a tenant's rules cannot be read, only a token with its own admin claim has any rights there. */
  async rightsIn(tenant: string | undefined): Promise<Rights> {
    return rightsOf(this.identity, await this.#site.tenants.accessTo(tenant).catch(() => NO_ACCESS), tenant);
  }

  /** Lists the tenants in which the caller has the permission. */
  async tenantsWith(permission: Permission): Promise<string[]> {
    const { tenants } = this.#site.view;
    const rights = await Promise.all(tenants.map((tenant) => this.rightsIn(tenant)));
    return tenants.filter((_, index) => rights[index]?.(permission));
  }

  /** True if the caller is an admin of every tenant, which is needed to see what they share. */
  async isSiteAdmin(): Promise<boolean> {
    if (!this.identity) return false;
    return (await this.tenantsWith('admin')).length === this.#site.view.tenants.length;
  }

  /** Rejects, with an HTTP error that says what is missing, unless the caller has the permission. */
  async require(permission: Permission, tenant: string | undefined, target?: ActionTarget): Promise<void> {
    if (tenant !== undefined) requireTenant(this.#site.view, tenant);
    if ((await this.rightsIn(tenant))(permission, target)) return;

    const { realm } = await this.#site.tenants.accessTo(tenant);
    if (!this.identity) throw this.authenticationError(realm);

    const limit = target ? ' for that project and ref' : '';
    const place = tenant === undefined ? 'on this site' : `in the tenant ${tenant}${limit}`;
    const { user } = this.identity;
    throw httpError(403, `${user} lacks the permission "${permission}" ${place}. The tenant file grants it.`);
  }

  /** Makes the error for a caller with no valid token: a 401, unless the token's issuer could not be reached. */
  authenticationError(realm?: string): Error {
    const tokenError = this.#tokenError;
    if (tokenError instanceof UserError) return tokenError;

    const message = tokenError
      ? `The token is refused. ${tokenError.message} Get a new one.`
      : 'This needs a token, sent as "Authorization: Bearer TOKEN". "sluice token" makes one.';
    const name = (realm ?? defaultRealm(this.#site.authenticators) ?? '').replace(/[^\w .:/-]/g, '');
    const detail = tokenError ? ', error="invalid_token"' : '';
    const headers = { 'WWW-Authenticate': `Bearer realm="${name}"${detail}` };
    return new HTTPException(401, { message, res: new Response(null, { headers }) });
  }
}

export function defaultRealm(authenticators: readonly Authenticator[]): string | undefined {
  return (authenticators.find(({ isDefault }) => isDefault) ?? authenticators[0])?.realm;
}

export function bearerOf(header: string | undefined): string | undefined {
  return /^Bearer +(\S+)$/i.exec(header ?? '')?.[1];
}
