/** Makes GET requests conditional, since an unchanged reply does not count against the rate limit. */
import { LRUCache } from 'lru-cache';

import type { HttpClient, HttpRequest } from '../../remote/requests/http.ts';

const MAX_CACHED_BYTES = 32 * 2 ** 20;

interface Cached {
  readonly etag: string;
  readonly headers: [string, string][];
  readonly body: string;
}

/** GitHub is asked every time, with that request's credential, so nothing stale or forbidden is ever served. */
export function conditionalFetch(http: HttpClient): (url: string, request: HttpRequest) => Promise<Response> {
  const cache = new LRUCache<string, Cached>({
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: ({ body }) => body.length + 2000,
  });

  return async (url, request) => {
    if (request.method !== 'GET') return http.fetch(url, request);

    const cached = cache.get(url);
    const headers = { ...request.headers, ...(cached && { 'if-none-match': cached.etag }) };
    const reply = await http.fetch(url, { ...request, headers });
    if (cached && reply.status === 304) return revalidated(cached, reply);

    const etag = reply.headers.get('etag');
    if (reply.ok && etag)
      cache.set(url, { etag, headers: [...reply.headers], body: await reply.clone().text() });
    return reply;
  };
}

/** These headers describe the moment and the token, so they change even when the body does not. */
const FRESH_HEADERS = ['date', 'x-oauth-scopes'];

function revalidated(cached: Cached, reply: Response): Response {
  const headers = new Headers(cached.headers);
  for (const name of FRESH_HEADERS) {
    const value = reply.headers.get(name);
    if (value !== null) headers.set(name, value);
  }
  return new Response(cached.body, { headers });
}
