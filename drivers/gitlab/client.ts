/** GitLab's REST API. Every method tries once. */
import { z } from 'zod';

import type { ChangeName } from '../hosted/forge.ts';
import { errorFor, Refusal } from '../remote/requests/errors.ts';
import { MAX_PAGES, parseReply, tooManyPages, type HttpClient } from '../remote/requests/http.ts';
import { OptionalRoutes } from '../remote/requests/optional-routes.ts';

const failure = z.object({ message: z.json().optional(), error: z.string().optional() });

export function projectPath(project: string): string {
  return `/projects/${encodeURIComponent(project)}`;
}

export function requestPath({ project, number }: ChangeName): string {
  return `${projectPath(project)}/merge_requests/${number}`;
}

export class GitlabClient {
  readonly optional = new OptionalRoutes((project) => this.#send('GET', projectPath(project)));
  readonly #http: HttpClient;
  readonly #apiUrl: string;
  readonly #headers: Record<string, string>;

  constructor(http: HttpClient, baseUrl: string, token: string | undefined) {
    this.#http = http;
    this.#apiUrl = `${baseUrl}/api/v4`;
    this.#headers = {
      'content-type': 'application/json',
      ...(token && { authorization: `Bearer ${token}` }),
    };
  }

  async get<Value>(path: string, schema: z.ZodType<Value>): Promise<Value> {
    return parseReply(`GET ${path}`, schema, await (await this.#send('GET', path)).json());
  }

  /** Reads every page, or up to the one that holds an element for which `isLast` holds. The path has a query. */
  async list<Value>(
    path: string,
    element: z.ZodType<Value>,
    isLast: (element: Value) => boolean,
  ): Promise<Value[]> {
    const all: Value[] = [];

    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.#send('GET', `${path}&per_page=100&page=${page}`);
      const elements = parseReply(`GET ${path}`, z.array(element), await reply.json());
      all.push(...elements);
      if (!reply.headers.get('x-next-page') || elements.some(isLast)) return all;
    }
    throw tooManyPages(`GET ${path}`);
  }

  async write(method: 'POST' | 'PUT', path: string, body: object = {}): Promise<void> {
    await this.#send(method, path, body);
  }

  async #send(method: string, path: string, body?: object): Promise<Response> {
    const reply = await this.#http.fetch(this.#apiUrl + path, {
      method,
      headers: this.#headers,
      body: body && JSON.stringify(body),
    });
    if (reply.ok) return reply;

    // To a merge or an approval, 401 is also how GitLab says that a good token's user may not do it.
    if (reply.status === 401 && method !== 'GET') {
      await this.#send('GET', '/user');
      throw new Refusal(`${method} ${path}`, 401, "The token's user is not allowed to do this.");
    }

    const { message, error } = failure.safeParse(await reply.json().catch(() => undefined)).data ?? {};
    throw errorFor(
      `${method} ${path}`,
      reply,
      typeof message === 'string' ? message : (error ?? JSON.stringify(message ?? '')),
      'api_token',
    );
  }
}
