/** GitHub's REST and GraphQL APIs. No method retries, and replies are validated against the caller's schema. */
import { Octokit } from '@octokit/core';
import type { Logger } from 'pino';
import type { z } from 'zod';

import type { ChangeKey } from '../../hosted/forge.ts';
import { hasStatus } from '../../remote/requests/errors.ts';
import { MAX_PAGES, parseReply, tooManyPages, type HttpClient } from '../../remote/requests/http.ts';
import { OptionalRoutes } from '../../remote/requests/optional-routes.ts';
import type { GithubSettings } from '../settings.ts';
import { conditionalFetch } from './conditional-fetch.ts';
import { Credentials, nameOf } from './credentials.ts';
import { translateError } from './errors.ts';
import { comment, login, pull, review, type IssueComment, type Pull, type PullReview } from './replies.ts';

/** The values of a route's parameters, or of a query's variables. */
type Values = Readonly<Record<string, unknown>>;

interface Reply {
  readonly data: unknown;
  readonly headers: Readonly<Record<string, string | number | undefined>>;
}

/** One page of a GraphQL list. */
interface Page {
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string | null };
}

/** Routes are written without `/repos/{owner}/{repo}`, as in `GET /pulls/{pull_number}`. */
export class GithubClient {
  readonly credentials: Credentials;
  readonly optional = new OptionalRoutes((project) => this.send(project, 'GET', {}));
  readonly #octokit: Octokit;
  #login: string | undefined;

  constructor(settings: GithubSettings, http: HttpClient, log: Logger) {
    const request = { fetch: conditionalFetch(http) };
    this.#octokit = new Octokit({ baseUrl: settings.apiUrl, userAgent: 'sluice', request });
    this.credentials = new Credentials(this.#octokit, settings, log);
  }

  /** Returns the name of the account that the connection's token belongs to. An app has none. */
  async login(project: string): Promise<string> {
    const read = () =>
      this.#as(project, 'GET /user', ({ headers }) =>
        this.#octokit.request('GET /user', { headers } as Values),
      );
    return (this.#login ??= parseReply('GET /user', login, (await read()).data));
  }

  pull({ project, number }: ChangeKey): Promise<Pull> {
    return this.ask(project, 'GET /pulls/{pull_number}', { pull_number: number }, pull);
  }

  /** Returns the submitted reviews, leaving out those that are still being written. */
  async reviews({ project, number }: ChangeKey): Promise<PullReview[]> {
    const route = 'GET /pulls/{pull_number}/reviews';
    const all = await this.list(project, route, { pull_number: number }, review.array());
    return all.filter(({ state }) => state !== 'pending');
  }

  comments({ project, number }: ChangeKey, filter: { since?: string } = {}): Promise<IssueComment[]> {
    const route = 'GET /issues/{issue_number}/comments';
    return this.list(project, route, { issue_number: number, ...filter }, comment.array());
  }

  async ask<Value>(project: string, route: string, values: Values, schema: z.ZodType<Value>): Promise<Value> {
    return parseReply(route, schema, (await this.send(project, route, values)).data);
  }

  /** Reads every page, or stops after the page that has an element for which `isLast` is true. */
  async list<Value>(
    project: string,
    route: string,
    values: Values,
    schema: z.ZodType<Value[]>,
    isLast: (element: Value) => boolean = () => false,
  ): Promise<Value[]> {
    const all: Value[] = [];

    for (let page = 1; page <= MAX_PAGES; page++) {
      const { data, headers } = await this.send(project, route, { ...values, per_page: 100, page });
      const elements = parseReply(route, schema, data);
      all.push(...elements);

      // An unchanged full page may have gained a next page, and its cached links would not say so.
      const hasMore = elements.length === 100 || String(headers.link).includes('rel="next"');
      if (!hasMore || elements.some(isLast)) return all;
    }
    throw tooManyPages(route);
  }

  send(project: string, route: string, values: Values): Promise<Reply> {
    const [method = '', path = ''] = route.split(' ');

    return this.#as(project, `${route} in ${project}`, (common) =>
      this.#octokit.request(`${method} /repos/{owner}/{repo}${path}`, { ...values, ...common }),
    );
  }

  /** The query must take `$owner`, `$repo` and `$after`. GraphQL needs a token, so without one there are no pages. */
  async query<Value extends Page>(
    project: string,
    query: string,
    variables: Values,
    schema: z.ZodType<Value>,
  ): Promise<Value[]> {
    if (!(await this.credentials.of(project)).token) return [];

    const pages: Value[] = [];

    for (let after: string | null = null; pages.length < MAX_PAGES;) {
      const page: Value = await this.queryOnce(project, query, { ...variables, after }, schema);
      pages.push(page);

      if (!page.pageInfo.hasNextPage) return pages;
      after = page.pageInfo.endCursor;
    }
    throw tooManyPages(`A query in ${project}`);
  }

  /** The query must take `$owner` and `$repo`. */
  async queryOnce<Value>(
    project: string,
    query: string,
    variables: Values,
    schema: z.ZodType<Value>,
  ): Promise<Value> {
    const request = `A query in ${project}`;
    const reply = await this.#as(project, request, (common) =>
      this.#octokit.graphql(query, { ...variables, ...common }),
    );
    return parseReply(request, schema, reply);
  }

  async #as<Data>(project: string, request: string, call: (common: Values) => Promise<Data>): Promise<Data> {
    const [owner, repo] = project.split('/');
    const credential = await this.credentials.of(project);
    const { token } = credential;

    try {
      return await call({ owner, repo, headers: token ? { authorization: `token ${token}` } : {} });
    } catch (thrown) {
      const error = translateError(request, thrown, nameOf(credential));
      // What is hidden from an anonymous reader may be shown to an app that has been installed since.
      if (hasStatus(error, 401) || (hasStatus(error, 404) && token === undefined))
        this.credentials.forget(project);
      if (hasStatus(error, 403)) this.credentials.forgetIfOld(project);
      throw error;
    }
  }
}
