/** GitHub's REST and GraphQL APIs. Every method tries once, and checks the reply against the caller's schema. */
import { Octokit } from '@octokit/core';
import type { Logger } from 'pino';
import type { z } from 'zod';

import { MAX_PAGES, parseReply, tooManyPages, type HttpClient } from '../remote/http.ts';
import { conditionalFetch } from './conditional.ts';
import { Credentials } from './credentials.ts';
import { translate } from './errors.ts';
import type { GithubSettings } from './settings.ts';

type Parameters = Readonly<Record<string, unknown>>;

/** One page of a GraphQL list. */
export interface Page {
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string | null };
}

/** Routes are written without `/repos/{owner}/{repo}`, as in `GET /pulls/{pull_number}`. */
export class GithubClient {
  readonly credentials: Credentials;
  readonly #octokit: Octokit;

  constructor(settings: GithubSettings, http: HttpClient, log: Logger) {
    const request = { fetch: conditionalFetch(http) };
    this.#octokit = new Octokit({ baseUrl: settings.apiUrl, userAgent: 'sluice', request });
    this.credentials = new Credentials(this.#octokit, settings, log);
  }

  async ask<Value>(
    project: string,
    route: string,
    parameters: Parameters,
    schema: z.ZodType<Value>,
  ): Promise<Value> {
    return parseReply(route, schema, (await this.send(project, route, parameters)).data);
  }

  /** Reads every page, or up to the one that holds an element for which `isLast` holds. */
  async list<Value>(
    project: string,
    route: string,
    parameters: Parameters,
    schema: z.ZodType<Value[]>,
    isLast: (element: Value) => boolean = () => false,
  ): Promise<Value[]> {
    const all: Value[] = [];

    for (let page = 1; page <= MAX_PAGES; page++) {
      const { data, link } = await this.send(project, route, { ...parameters, per_page: 100, page });
      const elements = parseReply(route, schema, data);
      all.push(...elements);

      // A full page that has not changed may have gained a next one, and its cached links would not say so.
      const hasMore = elements.length === 100 || link.includes('rel="next"');
      if (!hasMore || elements.some(isLast)) return all;
    }
    throw tooManyPages(route);
  }

  send(project: string, route: string, parameters: Parameters): Promise<{ data: unknown; link: string }> {
    const [method = '', path = ''] = route.split(' ');

    return this.#as(project, `${route} in ${project}`, async (common) => {
      const reply = await this.#octokit.request(`${method} /repos/{owner}/{repo}${path}`, {
        ...parameters,
        ...common,
      });
      return { data: reply.data as unknown, link: reply.headers.link ?? '' };
    });
  }

  /** The query takes `$owner`, `$repo` and `$after`. GraphQL answers nobody who is anonymous: then there are no pages. */
  async query<Value extends Page>(
    project: string,
    query: string,
    variables: Parameters,
    schema: z.ZodType<Value>,
  ): Promise<Value[]> {
    if (!(await this.credentials.of(project)).token) return [];

    const request = `A query in ${project}`;
    const pages: Value[] = [];

    for (let after: string | null = null; pages.length < MAX_PAGES;) {
      const reply = await this.#as(project, request, (common) =>
        this.#octokit.graphql(query, { ...variables, after, ...common }),
      );
      const page: Value = parseReply(request, schema, reply);
      pages.push(page);

      if (!page.pageInfo.hasNextPage) return pages;
      after = page.pageInfo.endCursor;
    }
    throw tooManyPages(request);
  }

  async #as<Value>(
    project: string,
    request: string,
    call: (common: Parameters) => Promise<Value>,
  ): Promise<Value> {
    const [owner, repo] = project.split('/');
    const { token } = await this.credentials.of(project);

    try {
      return await call({ owner, repo, headers: token ? { authorization: `token ${token}` } : {} });
    } catch (error) {
      if ((error as { status?: number }).status === 401) this.credentials.forget(project);
      throw translate(request, error);
    }
  }
}
