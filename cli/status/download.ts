/** Asks a node for what is not JSON. */
import { z } from 'zod';
import { UserError } from '../../model/errors.ts';
import { UsageError } from '../program.ts';
import { printable } from '../terminal.ts';
import { tenantsAnswer } from './answer.ts';
import { ask, unreachable } from './client.ts';

const TIMEOUT_MS = 120_000;

export async function download(node: string, path: string): Promise<{ bytes: Buffer; headers: Headers }> {
  const fail = (error: unknown) => Promise.reject(unreachable(node, error));
  const response = await fetch(node + path, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(fail);
  if (response.ok)
    return { bytes: Buffer.from(await response.arrayBuffer().catch(fail)), headers: response.headers };

  const refusal = z.object({ error: z.string() }).safeParse(await response.json().catch(() => undefined));
  throw new UserError(`${node} says: ${printable(refusal.data?.error ?? `HTTP ${response.status}`)}`);
}

export async function tenantsOf(node: string): Promise<string[]> {
  return (await ask(node, '/api/tenants', tenantsAnswer)).map(({ name }) => name);
}

export async function soleTenant(node: string): Promise<string> {
  const names = await tenantsOf(node);
  if (names[0] !== undefined && names.length === 1) return names[0];
  throw new UsageError(
    `Choose a tenant with --tenant. The site has: ${printable(names.join(', ')) || 'none'}.`,
  );
}
