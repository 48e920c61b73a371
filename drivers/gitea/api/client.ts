/** Gitea's REST API, which Forgejo shares. No method retries, and replies are validated against the caller's schema. */
import { LRUCache } from 'lru-cache';
import { z } from 'zod';

import { timeOf, type ChangeKey } from '../../hosted/forge.ts';
import { errorFor } from '../../remote/requests/errors.ts';
import { MAX_PAGES, parseReply, tooManyPages, type HttpClient } from '../../remote/requests/http.ts';
import * as replies from './replies.ts';

/** This is the most that a server gives by default. One that is set to give less says how many there are in all. */
const PAGE_SIZE = 50;

/** No webhook tells of a change to a repository's settings, so they are believed only for a burst of events. */
export const RECENT = { max: 1000, ttl: 5000 };

const failure = z.object({ message: z.string() });

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export function repoPath(project: string): string {
  return `/repos/${encodePath(project)}`;
}

export function pullPath({ project, number }: ChangeKey): string {
  return `${repoPath(project)}/pulls/${number}`;
}

/** A pull request is also an issue, which holds its comments and labels. */
export function issuePath({ project, number }: ChangeKey): string {
  return `${repoPath(project)}/issues/${number}`;
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** Gitea damages a character of several bytes that falls on the edge of its reading buffer, but not an escaped one. */
export function asciiJson(value: object): string {
  const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(/[\u0080-\uffff]/g, escaped);
}

export class GiteaClient {
  readonly baseUrl: string;
  readonly #http: HttpClient;
  readonly #headers: Record<string, string>;
  readonly #repositories = new LRUCache<string, replies.GiteaRepository>(RECENT);
  #account: replies.Account | undefined;

  constructor(http: HttpClient, baseUrl: string, token: string | undefined) {
    this.#http = http;
    this.baseUrl = baseUrl;
    this.#headers = { 'content-type': 'application/json', ...(token && { authorization: `token ${token}` }) };
  }

  /** The account that the token belongs to. */
  async account(): Promise<replies.Account> {
    return (this.#account ??= await this.get('/user', replies.account));
  }

  /** `nowMs` is the time of the reply, by the server's clock. */
  async repository(project: string): Promise<replies.GiteaRepository & { nowMs: number }> {
    const reply = await this.send('GET', repoPath(project));
    const nowMs = timeOf(reply.headers.get('date')) ?? Date.now();
    const repository = await parse(`GET ${repoPath(project)}`, replies.repository, reply);

    this.#repositories.set(project, repository);
    return { ...repository, nowMs };
  }

  /** The reply about a pull request describes its repository too, which often saves a request. */
  async recentRepository(project: string): Promise<replies.GiteaRepository> {
    return this.#repositories.get(project) ?? this.repository(project);
  }

  async pull(name: ChangeKey): Promise<replies.Pull> {
    const pull = await this.get(pullPath(name), replies.pull);
    this.#repositories.set(name.project, pull.base.repo);
    return pull;
  }

  /** Returns the submitted reviews and the requests for one, oldest first. */
  async reviews(name: ChangeKey): Promise<replies.PullReview[]> {
    const all = await this.list(`${pullPath(name)}/reviews`, replies.listOf(replies.review));
    return all.filter(({ state }) => state !== 'pending').sort((a, b) => a.id - b.id);
  }

  /** This list has no pages. */
  comments(name: ChangeKey): Promise<replies.IssueComment[]> {
    return this.get(`${issuePath(name)}/comments`, replies.listOf(replies.comment));
  }

  /** Returns the latest status of each name, oldest first. */
  async statuses(project: string, commit: string): Promise<replies.CommitStatus[]> {
    const all = await this.list(`${repoPath(project)}/commits/${commit}/status`, replies.combinedStatus);
    return all.sort((a, b) => a.id - b.id);
  }

  get<Value>(path: string, schema: z.ZodType<Value>): Promise<Value> {
    return this.ask('GET', path, undefined, schema);
  }

  async ask<Value>(
    method: Method,
    path: string,
    body: object | undefined,
    schema: z.ZodType<Value>,
  ): Promise<Value> {
    return parse(`${method} ${path}`, schema, await this.send(method, path, body));
  }

  /** Reads every page, or stops after one with a row for which `isLast` is true. */
  async list<Row>(path: string, schema: z.ZodType<Row[]>, isLast?: (row: Row) => boolean): Promise<Row[]> {
    const all: Row[] = [];

    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.send(
        'GET',
        `${path}${path.includes('?') ? '&' : '?'}limit=${PAGE_SIZE}&page=${page}`,
      );
      const rows = await parse(`GET ${path}`, schema, reply);
      all.push(...rows);

      // The total can count rows that this account is not shown, and some routes give that of the page alone.
      const hasMore = rows.length === PAGE_SIZE || all.length < Number(reply.headers.get('x-total-count'));
      if (rows.length === 0 || !hasMore || (isLast && rows.some(isLast))) return all;
    }
    throw tooManyPages(`GET ${path}`);
  }

  async send(method: Method, path: string, body?: object): Promise<Response> {
    const request = { method, headers: this.#headers, body: body && asciiJson(body) };
    const reply = await this.#http.fetch(`${this.baseUrl}/api/v1${path}`, request);
    if (reply.ok) return reply;

    const words = failure.safeParse(await reply.json().catch(() => undefined)).data?.message ?? '';
    throw errorFor(`${method} ${path}`, reply, words, 'api_token');
  }
}

async function parse<Value>(request: string, schema: z.ZodType<Value>, reply: Response): Promise<Value> {
  return parseReply(request, schema, await reply.json().catch(() => 'no JSON'));
}
