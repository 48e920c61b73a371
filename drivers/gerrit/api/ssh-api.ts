import { z } from 'zod';

import { NoAnswer, Refusal } from '../../remote/requests/errors.ts';
import { parseReply } from '../../remote/requests/http.ts';
import { MAX_RESULTS, PAGE_SIZE, WHOLE_PATCHSET, type GerritApi, type PatchsetId } from './api.ts';
import { account, sshChange, sshListed, sshNumber } from './replies.ts';
import type { RunCommand } from './ssh.ts';

const DETAILS = ['--current-patch-set', '--commit-message', '--comments', '--submit-records'];

/** The last line of every answer to `gerrit query`. */
const lastLine = z.object({
  type: z.enum(['stats', 'error']),
  moreChanges: z.boolean().default(false),
  message: z.string().default(''),
});

const fileComment = z.object({ file: z.string(), reviewer: account, message: z.string().default('') });
const patchsetFields = z.object({
  number: sshNumber,
  files: z.array(z.object({ file: z.string() })).default([]),
  comments: z.array(fileComment).default([]),
});
const patchsetDetails = z.object({ patchSets: z.array(patchsetFields) });

type Page = Readonly<{ rows: unknown[]; hasMore: boolean }>;

export function sshApi(run: RunCommand): GerritApi {
  async function search<Row>(options: string[], query: string, row: z.ZodType<Row>, limit = MAX_RESULTS) {
    const rows: Row[] = [];

    for (let hasMore = true; hasMore && rows.length < limit;) {
      const start = ['--start', String(rows.length)];
      const size = Math.min(limit, PAGE_SIZE);
      const page = await readPage(run, [...options, ...start], `${query} limit:${size}`);
      rows.push(...parseReply('gerrit query', z.array(row), page.rows));
      hasMore = page.hasMore && page.rows.length > 0;
    }
    return rows;
  }

  return {
    query: (query, limit) => search(DETAILS, query, sshChange, limit),
    list: (query, limit) => search([], query, sshListed, limit),
    change: async (number) => (await search(DETAILS, `change:${number}`, sshChange, 1))[0],

    async patchsetComments(patchset) {
      const comments = (await readDetails(run, patchset, '--comments'))?.comments ?? [];
      return comments
        .filter(({ file }) => file === WHOLE_PATCHSET)
        .map(({ reviewer, message }) => ({ username: reviewer.username, text: message }));
    },

    async files(patchset) {
      return (await readDetails(run, patchset, '--files'))?.files.map(({ file }) => file) ?? [];
    },

    // The review goes to standard input, so no word of it is ever part of a command line.
    review: (patchset, review) => run(reviewCommand(patchset, ['json']), JSON.stringify(review)),
    submit: (patchset) => run(reviewCommand(patchset, ['submit'])),
  };
}

/** Builds a `gerrit review` command with these options, which take no value. */
export function reviewCommand({ project, number, patchset }: PatchsetId, switches: string[]): string[] {
  const options = [`--project=${project}`, ...switches.map((name) => `--${name}`)];
  return ['gerrit', 'review', ...options, `${number},${patchset}`];
}

async function readDetails(run: RunCommand, { number, patchset }: PatchsetId, option: string) {
  const { rows } = await readPage(run, ['--patch-sets', option], `change:${number}`);
  const [change] = parseReply('gerrit query', z.array(patchsetDetails), rows);
  if (!change) throw new Error(`Gerrit does not show the change ${number}.`);
  return change.patchSets.find((each) => each.number === patchset);
}

async function readPage(run: RunCommand, options: readonly string[], query: string): Promise<Page> {
  const lines = (await run(['gerrit', 'query', '--format=JSON', ...options, '--', query])).split('\n');
  const rows = lines.filter(Boolean).map((line): unknown => JSON.parse(line));

  const { type, moreChanges, message } = parseReply('gerrit query', lastLine, rows.pop());
  if (type === 'stats') return { rows, hasMore: moreChanges };
  throw message === 'cannot query database'
    ? new NoAnswer('Gerrit cannot query its index.')
    : new Refusal('gerrit query', 1, message);
}
