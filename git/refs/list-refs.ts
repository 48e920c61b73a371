/** Asks a server for its branches and tags in one request, which costs a tenth of starting git to do so. */
import { basicAuthorization, type GitRemote } from '../remote/remote.ts';

interface HttpRequest {
  method: string;
  headers: Record<string, string>;
  body: string;
  redirect: 'manual';
  timeoutMs?: number;
}

export interface GitHttpClient {
  fetch(url: string, request: HttpRequest): Promise<Response>;
}

const [FLUSH, DELIMITER] = ['0000', '0001'];

const PREFIXES = packet('ref-prefix refs/heads/') + packet('ref-prefix refs/tags/');
const REQUEST = packet('command=ls-refs') + DELIMITER + PREFIXES + FLUSH;

/**
 * Returns ids by full ref name. It speaks version 2 of git's protocol over HTTP, and returns undefined for any other
 * server and for any fault. The caller then runs git, which knows every server, and explains each fault.
 *
 * isomorphic-git's `listServerRefs` takes two requests, and accepts a truncated listing, whose missing branches would
 * look deleted.
 */
export async function listRefsQuickly(
  http: GitHttpClient,
  { url, credentials, maxSilenceMs: timeoutMs }: GitRemote,
): Promise<Map<string, string> | undefined> {
  if (!/^https?:/.test(url)) return undefined;

  const headers = {
    'git-protocol': 'version=2',
    'content-type': 'application/x-git-upload-pack-request',
    accept: 'application/x-git-upload-pack-result',
    ...(credentials && { authorization: basicAuthorization(credentials) }),
  };
  const request = { method: 'POST', headers, body: REQUEST, redirect: 'manual', timeoutMs } as const;
  const reply = await http.fetch(`${url}/git-upload-pack`, request).catch(() => undefined);

  return reply?.status === 200 ? parseListing(Buffer.from(await reply.arrayBuffer())) : undefined;
}

/** Returns undefined for a listing that is incomplete or empty. */
export function parseListing(bytes: Buffer): Map<string, string> | undefined {
  const refs = new Map<string, string>();
  let at = 0;

  while (bytes.toString('latin1', at, at + 4) !== FLUSH) {
    const end = at + parseInt(bytes.toString('latin1', at, at + 4), 16);
    const line = end <= bytes.length ? bytes.toString('utf8', at + 4, end) : '';
    const [, id, name] = /^([0-9a-f]{40}) (refs\/[^ \n]+)\n?$/.exec(line) ?? [];
    if (id === undefined || name === undefined) return undefined;

    // A server may list more than it was asked for.
    if (/^refs\/(heads|tags)\//.test(name)) refs.set(name, id);
    at = end;
  }
  return refs.size > 0 ? refs : undefined;
}

function packet(line: string): string {
  return `${(line.length + 5).toString(16).padStart(4, '0')}${line}\n`;
}
