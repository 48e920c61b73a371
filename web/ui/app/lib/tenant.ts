import { createContext } from 'preact';
import { useContext } from 'preact/hooks';

import { apiOf } from './api.ts';
import { pageOf } from './location.ts';

type Permission = 'enqueue' | 'dequeue' | 'promote' | 'autohold' | 'set-tenant-state' | 'admin';

export interface Visit {
  readonly tenant: string;
  readonly permissions: Readonly<Record<string, boolean>>;
}

export const VisitContext = createContext<Visit>({ tenant: '', permissions: {} });

export interface Tenant {
  readonly name: string;
  readonly may: (permission: Permission) => boolean;
  readonly api: (path: string) => string;
  readonly page: (page: string, name?: string) => string;
}

/** Gives the current tenant, with the user's permissions there and builders for its API and page paths. */
export function useTenant(): Tenant {
  const { tenant, permissions } = useContext(VisitContext);
  return {
    name: tenant,
    may: (permission) => permissions[permission] ?? false,
    api: (path) => apiOf(tenant, path),
    page: (page, name) => pageOf(tenant, page, name),
  };
}
