/** Finds a running node and asks it questions over HTTP. */
import { z, type ZodType } from 'zod';
import { codeOf, messageOf, UserError } from '../../model/errors.ts';
import { askGit } from '../local/git.ts';
import { UsageError } from '../program.ts';
import { printable } from '../terminal.ts';

const DEFAULT_URL = 'http://127.0.0.1:9000';
const TIMEOUT_MS = 30_000;

export interface NodeOptions {
  readonly url?: string;
  readonly config?: string;
}

/** The node's address, with no final slash. */
export async function findNode({ url, config }: NodeOptions): Promise<string> {
  if (url === undefined && config !== undefined) return urlOfSite(config);

  const written = url ?? (process.env.SLUICE_URL || (await urlOfClone()) || DEFAULT_URL);
  const address = URL.parse(written.includes('://') ? written : `http://${written}`);
  if (!address || !/^https?:$/.test(address.protocol) || address.username || address.password) {
    throw new UsageError(`The node's address must be like ${DEFAULT_URL}, with no user or password.`);
  }
  return address.origin + address.pathname.replace(/\/+$/, '');
}

/** Asking a node needs no git. */
function urlOfClone(): Promise<string | undefined> {
  return askGit('config', '--get', 'sluice.url').catch(() => undefined);
}

async function urlOfSite(path: string): Promise<string> {
  const { readSite } = await import('../../config/site/read.ts');
  const { DIALECTS } = await import('../../drivers/dialects.ts');
  const { localUrl } = await import('../../web/server.ts');

  const { web } = await readSite(path, DIALECTS);
  if (web.port !== 0) return localUrl(web.listenAddress, web.port);
  throw new UserError(`${path} lets the node pick any port. Give the address that it printed with --url.`);
}

export async function ask<Answer>(node: string, path: string, schema: ZodType<Answer>): Promise<Answer> {
  const response = await fetch(node + path, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
    (error: unknown) => {
      throw unreachable(node, error);
    },
  );
  const body: unknown = await response.json().catch(() => undefined);

  const answer = schema.safeParse(body);
  if (response.ok && answer.success) return answer.data;

  const refusal = z.object({ error: z.string() }).safeParse(body);
  throw new UserError(
    refusal.success
      ? `${node} says: ${printable(refusal.data.error)}`
      : `${node} does not answer as Sluice does (HTTP ${response.status}). Give the node's address with --url.`,
  );
}

export function unreachable(node: string, error: unknown): UserError {
  const cause = error instanceof Error ? (error.cause ?? error) : error;
  return new UserError(
    `No node answers at ${node} (${codeOf(cause) ?? messageOf(cause)}). ` +
      'Start one with "sluice serve -c FILE", or give its address with --url.',
  );
}
