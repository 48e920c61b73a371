/** Asks a node for what is not JSON. */
import { UsageError } from '../program.ts';
import { printable } from '../terminal.ts';
import { tenantsAnswer } from '../status/responses.ts';
import { ask, request, unreachable } from './client.ts';

const TIMEOUT_MS = 120_000;

export async function download(node: string, path: string): Promise<{ bytes: Buffer; headers: Headers }> {
  const response = await request(node, path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const bytes = await response
    .arrayBuffer()
    .catch((error: unknown) => Promise.reject(unreachable(node, error)));
  return { bytes: Buffer.from(bytes), headers: response.headers };
}

/** Those that the user may read. If there are none, all, so that the node says what is lacking. */
export async function tenantsOf(node: string): Promise<string[]> {
  const all = await ask(node, '/api/tenants', tenantsAnswer);
  const readable = all.filter((tenant) => !tenant.private);
  return (readable.length > 0 ? readable : all).map(({ name }) => name);
}

export async function soleTenant(node: string): Promise<string> {
  const names = await tenantsOf(node);
  if (names[0] !== undefined && names.length === 1) return names[0];
  throw new UsageError(
    `Choose a tenant with --tenant. The site has: ${printable(names.join(', ')) || 'none'}.`,
  );
}
