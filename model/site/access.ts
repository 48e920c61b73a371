/** Who may use the API. */
import type { JsonObject } from '../values/json.ts';

export interface Access {
  readonly realm?: string;
  readonly anonymousRead: boolean;
  /** A token that meets any of a grant's conditions has its roles: `admin`, `read` or the file's own. */
  readonly grants: readonly {
    readonly conditions: readonly JsonObject[];
    readonly roles: readonly string[];
  }[];
  readonly roles: readonly { readonly name: string; readonly permissions: JsonObject }[];
}

export const OPEN_ACCESS: Access = { anonymousRead: true, grants: [], roles: [] };

/** What tokens are checked with. A secret is never logged, and the two keys are files. */
export type TokenKey =
  | { readonly driver: 'HS256'; readonly secret: string }
  | { readonly driver: 'RS256'; readonly publicKey: string; readonly privateKey?: string }
  | { readonly driver: 'RS256withJWKS'; readonly keysUrl: string }
  | { readonly driver: 'OpenIDConnect'; readonly keysUrl?: string };

/** An `[auth]` section: one issuer of tokens. */
export interface Authenticator {
  readonly name: string;
  readonly key: TokenKey;
  readonly realm: string;
  readonly isDefault: boolean;
  readonly issuer: string;
  /** The audience that its tokens must name. */
  readonly clientId: string;
  readonly uidClaim: string;
  /** True if a token may name the tenants that it is an admin of, in `zuul.admin`. */
  readonly allowsOverride: boolean;
  readonly maxValiditySeconds?: number;
  readonly skewSeconds: number;
  /** The three settings below are for the browser, when it signs in with OpenID Connect. */
  readonly scope: string;
  readonly authority?: string;
  readonly audience?: string;
}
