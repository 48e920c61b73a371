import { LRUCache } from 'lru-cache';
import { z } from 'zod';

import { errorFor, ignoring } from '../../remote/requests/errors.ts';
import { parseReply, type HttpClient } from '../../remote/requests/http.ts';
import type { GerritSettings } from '../settings.ts';
import {
  MAX_RESULTS,
  PAGE_SIZE,
  WHOLE_PATCHSET,
  type GerritApi,
  type GerritChange,
  type ListedChange,
  type PatchsetId,
  type PatchsetComment,
  type ReviewInput,
} from './api.ts';
import { account, restChange, restListed, restTime } from './replies.ts';

const DETAILS = ['CURRENT_REVISION', 'CURRENT_COMMIT', 'DETAILED_LABELS', 'DETAILED_ACCOUNTS', 'MESSAGES'];

/** The server's facts are cached this long, so an upgrade of Gerrit or a change of its settings is soon noticed. */
const SERVER_FACTS_AGE_MS = 5 * 60_000;

const serverInfo = z.object({ change: z.object({ submit_whole_topic: z.boolean().default(false) }) });
const listed = z.array(z.looseObject({ _more_changes: z.boolean().optional() }));
const comments = z.record(
  z.string(),
  z.array(z.object({ author: account, message: z.string().default(''), updated: restTime.optional() })),
);

export class RestApi implements GerritApi {
  readonly #http: HttpClient;
  readonly #root: string;
  readonly #authorization: string;
  readonly #server = new LRUCache<'facts', { details: string; submitsWholeTopic: boolean }>({
    max: 1,
    ttl: SERVER_FACTS_AGE_MS,
    fetchMethod: () => this.#readServer(),
  });

  constructor(http: HttpClient, { baseUrl, user, password = '' }: GerritSettings) {
    this.#http = http;
    this.#root = `${baseUrl}/a`;
    this.#authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
  }

  async query(query: string, limit = MAX_RESULTS): Promise<GerritChange[]> {
    const { details } = await this.#server.forceFetch('facts');
    return this.#search(`q=${encodeURIComponent(query)}&${details}`, limit, restChange);
  }

  list(query: string, limit = MAX_RESULTS): Promise<ListedChange[]> {
    return this.#search(`q=${encodeURIComponent(query)}`, limit, restListed);
  }

  async change(number: number): Promise<GerritChange | undefined> {
    const { details } = await this.#server.forceFetch('facts');
    return this.#get(`/changes/${number}?${details}`, restChange).catch(ignoring(404));
  }

  /** Gerrit returns the comments sorted by their text, so they are sorted again by time. */
  async patchsetComments(patchset: PatchsetId): Promise<PatchsetComment[]> {
    const byFile = await this.#get(`${revisionPath(patchset)}/comments`, comments);
    return (byFile[WHOLE_PATCHSET] ?? [])
      .map(({ author, message, updated }) => ({ username: author.username, text: message, timeMs: updated }))
      .sort((a, b) => (a.timeMs ?? 0) - (b.timeMs ?? 0));
  }

  async files(patchset: PatchsetId): Promise<string[]> {
    return Object.keys(await this.#get(`${revisionPath(patchset)}/files`, z.record(z.string(), z.unknown())));
  }

  async review(patchset: PatchsetId, review: ReviewInput): Promise<void> {
    await this.#send('POST', `${revisionPath(patchset)}/review`, review);
  }

  /** Gerrit refuses a revision that is not the current one. */
  async submit(patchset: PatchsetId): Promise<void> {
    await this.#send('POST', `${revisionPath(patchset)}/submit`, {});
  }

  async submitsWholeTopic(): Promise<boolean> {
    return (await this.#server.forceFetch('facts')).submitsWholeTopic;
  }

  async submittedWith(patchset: PatchsetId): Promise<number[]> {
    const together = await this.#get(
      `${changePath(patchset)}/submitted_together`,
      z.array(z.object({ _number: z.number(), status: z.string() })),
    );
    return together.filter(({ status }) => status !== 'MERGED').map(({ _number }) => _number);
  }

  async defaultBranch(project: string): Promise<string | undefined> {
    // A user who may read a project's branches may still be refused its HEAD. The caller then asks git.
    const path = `/projects/${encodeURIComponent(project)}/HEAD`;
    const head = await this.#get(path, z.string()).catch(ignoring(403, 404));
    return head?.replace(/^refs\/heads\//, '');
  }

  async #search<Row>(parameters: string, limit: number, row: z.ZodType<Row>): Promise<Row[]> {
    const rows: Row[] = [];

    for (let hasMore = true; hasMore && rows.length < limit;) {
      const path = `/changes/?${parameters}&n=${Math.min(limit, PAGE_SIZE)}&S=${rows.length}`;
      const page = await this.#get(path, listed);
      rows.push(...parseReply('a query', z.array(row), page));
      hasMore = page.at(-1)?._more_changes === true;
    }
    return rows;
  }

  async #readServer(): Promise<{ details: string; submitsWholeTopic: boolean }> {
    const version = await this.#get('/config/server/version', z.string());
    const { change } = await this.#get('/config/server/info', serverInfo);

    // An option that Gerrit does not know fails the whole request.
    const hasRequirements = !/^(2\.|3\.[0-4]\b)/.test(version);
    const options = hasRequirements ? [...DETAILS, 'SUBMIT_REQUIREMENTS'] : DETAILS;
    return {
      details: options.map((option) => `o=${option}`).join('&'),
      submitsWholeTopic: change.submit_whole_topic,
    };
  }

  async #get<Value>(path: string, schema: z.ZodType<Value>): Promise<Value> {
    // Every reply begins with a line that keeps it from being run as a script.
    const json = (await this.#send('GET', path)).replace(/^\)\]\}'/, '');
    return parseReply(`GET ${path}`, schema, JSON.parse(json));
  }

  async #send(method: string, path: string, body?: object): Promise<string> {
    const headers = {
      authorization: this.#authorization,
      accept: 'application/json',
      ...(body && { 'content-type': 'application/json' }),
    };
    const reply = await this.#http.fetch(this.#root + path, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });

    const text = await reply.text();
    if (!reply.ok) throw errorFor(`${method} ${path.replace(/\?.*/, '')}`, reply, text, 'password');
    return text;
  }
}

function changePath({ project, number }: PatchsetId): string {
  return `/changes/${encodeURIComponent(project)}~${number}`;
}

function revisionPath(patchset: PatchsetId): string {
  return `${changePath(patchset)}/revisions/${patchset.commit}`;
}
