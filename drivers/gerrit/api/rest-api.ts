import { LRUCache } from 'lru-cache';
import { z } from 'zod';

import { errorFor, ignoring } from '../../remote/requests/errors.ts';
import { parseReply, type HttpClient } from '../../remote/requests/http.ts';
import type { GerritSettings } from '../settings.ts';
import { MAX_RESULTS, PAGE_SIZE, WHOLE_PATCHSET, type GerritApi, type PatchsetId } from './api.ts';
import { account, restChange, restListed, restTime } from './replies.ts';

const DETAILS = ['CURRENT_REVISION', 'CURRENT_COMMIT', 'DETAILED_LABELS', 'DETAILED_ACCOUNTS', 'MESSAGES'];

/** The server's facts are cached this long, so an upgrade of Gerrit or a change of its settings is soon noticed. */
const SERVER_FACTS_AGE_MS = 5 * 60_000;

const serverInfo = z.object({ change: z.object({ submit_whole_topic: z.boolean().default(false) }) });
const listed = z.array(z.looseObject({ _more_changes: z.boolean().optional() }));
const comment = z.object({ author: account, message: z.string().default(''), updated: restTime.optional() });
const comments = z.record(z.string(), z.array(comment));
const files = z.record(z.string(), z.unknown());
const together = z.array(z.object({ _number: z.number(), status: z.string() }));

/** Sends a request and returns the text of its reply. */
type Send = (method: string, path: string, body?: object) => Promise<string>;

export function restApi(http: HttpClient, settings: GerritSettings): GerritApi {
  const send = senderOf(http, settings);
  const server = new LRUCache({ max: 1, ttl: SERVER_FACTS_AGE_MS, fetchMethod: () => readServer(send) });

  return {
    async query(query, limit = MAX_RESULTS) {
      const { details } = await server.forceFetch('facts');
      return search(send, `q=${encodeURIComponent(query)}&${details}`, limit, restChange);
    },

    list: (query, limit = MAX_RESULTS) => search(send, `q=${encodeURIComponent(query)}`, limit, restListed),

    async change(number) {
      const { details } = await server.forceFetch('facts');
      return get(send, `/changes/${number}?${details}`, restChange).catch(ignoring(404));
    },

    // Gerrit returns the comments sorted by their text, so they are sorted again by time.
    async patchsetComments(patchset) {
      const byFile = await get(send, `${revisionPath(patchset)}/comments`, comments);
      return (byFile[WHOLE_PATCHSET] ?? [])
        .map(({ author: { username }, message, updated }) => ({ username, text: message, timeMs: updated }))
        .sort((a, b) => (a.timeMs ?? 0) - (b.timeMs ?? 0));
    },

    files: async (patchset) => Object.keys(await get(send, `${revisionPath(patchset)}/files`, files)),
    review: (patchset, review) => send('POST', `${revisionPath(patchset)}/review`, review),
    // Gerrit refuses a revision that is not the current one.
    submit: (patchset) => send('POST', `${revisionPath(patchset)}/submit`, {}),
    submitsWholeTopic: async () => (await server.forceFetch('facts')).submitsWholeTopic,

    async submittedWith(patchset) {
      const all = await get(send, `${changePath(patchset)}/submitted_together`, together);
      return all.filter(({ status }) => status !== 'MERGED').map(({ _number }) => _number);
    },

    async defaultBranch(project) {
      // A user who may read a project's branches may still be refused its HEAD. The caller then asks git.
      const path = `/projects/${encodeURIComponent(project)}/HEAD`;
      const head = await get(send, path, z.string()).catch(ignoring(403, 404));
      return head?.replace(/^refs\/heads\//, '');
    },
  };
}

async function search<Row>(send: Send, query: string, limit: number, row: z.ZodType<Row>): Promise<Row[]> {
  const rows: Row[] = [];

  for (let hasMore = true; hasMore && rows.length < limit;) {
    const path = `/changes/?${query}&n=${Math.min(limit, PAGE_SIZE)}&S=${rows.length}`;
    const page = await get(send, path, listed);
    rows.push(...parseReply('a query', z.array(row), page));
    hasMore = page.at(-1)?._more_changes === true;
  }
  return rows;
}

async function readServer(send: Send): Promise<{ details: string; submitsWholeTopic: boolean }> {
  const version = await get(send, '/config/server/version', z.string());
  const { change } = await get(send, '/config/server/info', serverInfo);

  // An option that Gerrit does not know fails the whole request.
  const hasRequirements = !/^(2\.|3\.[0-4]\b)/.test(version);
  const options = hasRequirements ? [...DETAILS, 'SUBMIT_REQUIREMENTS'] : DETAILS;
  const details = options.map((option) => `o=${option}`).join('&');
  return { details, submitsWholeTopic: change.submit_whole_topic };
}

async function get<Value>(send: Send, path: string, schema: z.ZodType<Value>): Promise<Value> {
  // Every reply begins with a line that keeps it from being run as a script.
  const json = (await send('GET', path)).replace(/^\)\]\}'/, '');
  return parseReply(`GET ${path}`, schema, JSON.parse(json));
}

function senderOf(http: HttpClient, { baseUrl, user, password = '' }: GerritSettings): Send {
  const authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

  return async (method, path, body) => {
    const content = body && { 'content-type': 'application/json' };
    const headers = { authorization, accept: 'application/json', ...content };
    const reply = await http.fetch(`${baseUrl}/a${path}`, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });

    const text = await reply.text();
    if (!reply.ok) throw errorFor(`${method} ${path.replace(/\?.*/, '')}`, reply, text, 'password');
    return text;
  };
}

function changePath({ project, number }: PatchsetId): string {
  return `/changes/${encodeURIComponent(project)}~${number}`;
}

function revisionPath(patchset: PatchsetId): string {
  return `${changePath(patchset)}/revisions/${patchset.commit}`;
}
