/** Finds a running node, and sends requests to its HTTP API. */
import { z, type ZodType } from 'zod';
import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import type { LoadedSite } from '../../node/site.ts';
import { tryGit } from '../local/git.ts';
import { UsageError } from '../program.ts';
import { printable } from '../terminal.ts';

const DEFAULT_URL = 'http://127.0.0.1:9000';
const TIMEOUT_MS = 30_000;
const DOWNLOAD_TIMEOUT_MS = 120_000;

export interface ApiOptions {
  readonly url?: string;
  readonly config?: string;
  readonly token?: string;
}

/** Maps a node's address to the token that may be sent to it. */
const tokens = new Map<string, string>();

/** Returns the address of the user's node, with no final slash. `SLUICE_TOKEN` is sent to no other address. */
export async function findNode({ url, config, token: given }: ApiOptions): Promise<string> {
  const node =
    url === undefined && config !== undefined
      ? await urlOfSite(config)
      : addressOf(url ?? (process.env.SLUICE_URL || (await urlOfClone()) || DEFAULT_URL));

  const token =
    (given ?? process.env.SLUICE_TOKEN)?.trim().replace(/^Bearer /, '') || (await tokenOfSite(config));
  if (token && !/^[\w.-]+$/.test(token))
    throw new UserError(
      `${given ? '--token' : 'SLUICE_TOKEN'} is not a token. Set it to what "sluice token" prints.`,
    );
  if (token) tokens.set(node, token);
  return node;
}

export function addressOf(written: string): string {
  const address = URL.parse(written.includes('://') ? written : `http://${written}`);
  if (!address || !/^https?:$/.test(address.protocol) || address.username || address.password) {
    throw new UsageError(`The node's address must be like ${DEFAULT_URL}, with no user or password.`);
  }
  return address.origin + address.pathname.replace(/\/+$/, '');
}

/** Errors are ignored, because reaching a node must not require git. */
function urlOfClone(): Promise<string | undefined> {
  return tryGit('config', '--get', 'sluice.url').catch(() => undefined);
}

async function siteAt(path: string): Promise<LoadedSite> {
  const { loadSite } = await import('../../node/site.ts');
  return loadSite(path);
}

async function tokenOfSite(path: string | undefined): Promise<string | undefined> {
  return path === undefined ? undefined : (await import('../operator/token.ts')).ownToken(await siteAt(path));
}

async function urlOfSite(path: string): Promise<string> {
  const { localUrl } = await import('../../web/listen.ts');
  const { web } = await siteAt(path);
  if (web.port !== 0) return localUrl(web.listenAddress, web.port);
  throw new UserError(`${path} lets the node pick any port. Give the address that it printed with --url.`);
}

/** Rejects with a `UserError` unless the response has a successful status. */
export async function request(node: string, path: string, init?: RequestInit): Promise<Response> {
  const token = tokens.get(node);
  const headers = token === undefined ? undefined : { Authorization: `Bearer ${token}` };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(node + path, { signal, headers, ...init }).catch((error: unknown) => {
    throw unreachable(node, error);
  });
  if (response.ok) return response;

  const refusal = z.object({ error: z.string() }).safeParse(await response.json().catch(() => undefined));
  if (!refusal.success) throw notSluice(node, response);

  const remedy = response.status === 401 ? ' Put it in SLUICE_TOKEN.' : '';
  throw new UserError(`${node} says: ${printable(refusal.data.error)}${remedy}`);
}

export async function getJson<Body>(node: string, path: string, schema: ZodType<Body>): Promise<Body> {
  const response = await request(node, path);
  const body = schema.safeParse(await response.json().catch(() => undefined));
  if (!body.success) throw notSluice(node, response);
  return body.data;
}

export async function download(node: string, path: string): Promise<{ bytes: Buffer; headers: Headers }> {
  const response = await request(node, path, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) });
  const bytes = await response.arrayBuffer().catch((error: unknown) => {
    throw unreachable(node, error);
  });
  return { bytes: Buffer.from(bytes), headers: response.headers };
}

function notSluice(node: string, { status }: Response): UserError {
  const cause = `${node} does not answer as Sluice does (HTTP ${status}).`;
  return new UserError(`${cause} Give the node's address with --url.`);
}

function unreachable(node: string, error: unknown): UserError {
  const cause = error instanceof Error ? (error.cause ?? error) : error;
  return new UserError(
    `No node answers at ${node} (${codeOf(cause) ?? messageOf(cause)}). ` +
      'Start one with "sluice serve -c FILE", or give its address with --url.',
  );
}
