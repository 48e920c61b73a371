/** GitLab's REST API. No method retries. */
import { z } from 'zod';

import { timeOf, type ChangeKey } from '../hosted/forge.ts';
import { errorFor, Refusal } from '../remote/requests/errors.ts';
import { MAX_PAGES, parseReply, tooManyPages, type HttpClient } from '../remote/requests/http.ts';
import { OptionalRoutes } from '../remote/requests/optional-routes.ts';
import * as replies from './replies.ts';

const failure = z.object({ message: z.json().optional(), error: z.string().optional() });

export function projectPath(project: string): string {
  return `/projects/${encodeURIComponent(project)}`;
}

export function requestPath({ project, number }: ChangeKey): string {
  return `${projectPath(project)}/merge_requests/${number}`;
}

export class GitlabClient {
  readonly optional = new OptionalRoutes((project) => this.#send('GET', projectPath(project)));
  readonly baseUrl: string;
  readonly #http: HttpClient;
  readonly #headers: Record<string, string>;

  constructor(http: HttpClient, baseUrl: string, token: string | undefined) {
    this.#http = http;
    this.baseUrl = baseUrl;
    this.#headers = {
      'content-type': 'application/json',
      ...(token && { authorization: `Bearer ${token}` }),
    };
  }

  /** `nowMs` is the time of the reply, by GitLab's clock. */
  async project(project: string): Promise<replies.GitlabProject & { nowMs: number }> {
    const reply = await this.#send('GET', projectPath(project));
    const nowMs = timeOf(reply.headers.get('date')) ?? Date.now();
    return { ...parseReply(`GET ${projectPath(project)}`, replies.project, await reply.json()), nowMs };
  }

  async mergeRequest(name: ChangeKey): Promise<replies.MergeRequest> {
    const request = await this.get(requestPath(name), replies.mergeRequest);
    const hasLanded = request.state === 'abandoned' && request.labels.includes(replies.LANDED_LABEL);
    return hasLanded ? { ...request, state: 'merged' } : request;
  }

  approvals(name: ChangeKey): Promise<replies.ApprovalState> {
    return this.get(`${requestPath(name)}/approvals`, replies.approvalState);
  }

  async get<Value>(path: string, schema: z.ZodType<Value>): Promise<Value> {
    return parseReply(`GET ${path}`, schema, await (await this.#send('GET', path)).json());
  }

  /** Reads every page, or stops after one with a row for which `isLast` is true. The path must contain `?`. */
  async list<Row>(path: string, row: z.ZodType<Row>, isLast?: (row: Row) => boolean): Promise<Row[]> {
    const all: Row[] = [];

    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.#send('GET', `${path}&per_page=100&page=${page}`);
      const rows = parseReply(`GET ${path}`, z.array(row), await reply.json());
      all.push(...rows);
      if (!reply.headers.get('x-next-page') || (isLast && rows.some(isLast))) return all;
    }
    throw tooManyPages(`GET ${path}`);
  }

  async create<Value>(path: string, body: object, schema: z.ZodType<Value>): Promise<Value> {
    return parseReply(`POST ${path}`, schema, await (await this.#send('POST', path, body)).json());
  }

  async write(method: 'POST' | 'PUT', path: string, body: object = {}): Promise<void> {
    await this.#send(method, path, body);
  }

  async #send(method: string, path: string, body?: object): Promise<Response> {
    const request = { method, headers: this.#headers, body: body && JSON.stringify(body) };
    const reply = await this.#http.fetch(`${this.baseUrl}/api/v4${path}`, request);
    if (reply.ok) return reply;

    // GitLab also answers a merge or an approval with 401 when the token is valid but its user is not allowed.
    if (reply.status === 401 && method !== 'GET') {
      await this.#send('GET', '/user');
      throw new Refusal(`${method} ${path}`, 401, "The token's user is not allowed to do this.");
    }

    const { message, error } = failure.safeParse(await reply.json().catch(() => undefined)).data ?? {};
    const words = typeof message === 'string' ? message : (error ?? JSON.stringify(message ?? ''));
    throw errorFor(`${method} ${path}`, reply, words, 'api_token');
  }
}
