import { createContext } from 'preact';
import { useContext } from 'preact/hooks';

import { apiPath } from './api.ts';
import { pagePath } from './location.ts';

/** The permissions beyond `read`, on which the pages show or hide things. */
export type Privilege = 'enqueue' | 'dequeue' | 'promote' | 'autohold' | 'set-tenant-state' | 'admin';

export interface TenantRights {
  readonly tenant: string;
  readonly permissions: Readonly<Record<string, boolean>>;
}

export const TenantContext = createContext<TenantRights>({ tenant: '', permissions: {} });

export interface CurrentTenant {
  readonly name: string;
  readonly may: (permission: Privilege) => boolean;
  readonly api: (path: string) => string;
  readonly page: (page: string, name?: string) => string;
}

/** Gives the current tenant, with the user's permissions there and builders for its API and page paths. */
export function useTenant(): CurrentTenant {
  const { tenant, permissions } = useContext(TenantContext);
  return {
    name: tenant,
    may: (permission) => permissions[permission] ?? false,
    api: (path) => apiPath(tenant, path),
    page: (page, name) => pagePath(tenant, page, name),
  };
}
