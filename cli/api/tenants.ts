import { z } from 'zod';
import { UsageError } from '../program.ts';
import { printable } from '../terminal.ts';
import { getJson } from './client.ts';

const tenantsSchema = z.array(z.object({ name: z.string(), private: z.boolean().optional() }));

export function tenantPath(tenant: string): string {
  return `/api/tenant/${encodeURIComponent(tenant)}`;
}

export function allTenants(node: string): Promise<z.output<typeof tenantsSchema>> {
  return getJson(node, '/api/tenants', tenantsSchema);
}

/** Returns the tenants that the user may read. If there are none it returns all, so that the node explains why not. */
export async function readableTenants(node: string): Promise<string[]> {
  const all = await allTenants(node);
  const readable = all.filter((tenant) => !tenant.private);
  return (readable.length > 0 ? readable : all).map(({ name }) => name);
}

export async function soleTenant(node: string): Promise<string> {
  const names = await readableTenants(node);
  if (names[0] !== undefined && names.length === 1) return names[0];

  const known = printable(names.join(', ')) || 'none';
  throw new UsageError(`Choose a tenant with --tenant. The site has: ${known}.`);
}
