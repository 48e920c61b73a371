import type { ActorFailed } from '../../runtime/actor.ts';

/** The tenants and connections that the site file and the tenant file name. */
export interface Roster {
  readonly tenants: readonly string[];
  readonly connections: readonly string[];
}

export type SiteMessage = { readonly type: 'roster'; readonly roster: Roster } | ActorFailed;
