import { z } from 'zod';

import { NoAnswer, Refusal } from '../../remote/requests/errors.ts';
import { parseReply } from '../../remote/requests/http.ts';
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
import { account, sshChange, sshListed, sshNumber } from './replies.ts';
import type { SshCommands } from './ssh.ts';

const DETAILS = ['--current-patch-set', '--commit-message', '--comments', '--submit-records'];

/** The last line of every answer to `gerrit query`. */
const lastLine = z.object({
  type: z.enum(['stats', 'error']),
  moreChanges: z.boolean().default(false),
  message: z.string().default(''),
});

const patchsetDetails = z.object({
  patchSets: z.array(
    z.object({
      number: sshNumber,
      files: z.array(z.object({ file: z.string() })).default([]),
      comments: z
        .array(z.object({ file: z.string(), reviewer: account, message: z.string().default('') }))
        .default([]),
    }),
  ),
});

export class SshApi implements GerritApi {
  readonly #commands: SshCommands;

  constructor(commands: SshCommands) {
    this.#commands = commands;
  }

  query(query: string, limit = MAX_RESULTS): Promise<GerritChange[]> {
    return this.#search(DETAILS, query, limit, sshChange);
  }

  list(query: string, limit = MAX_RESULTS): Promise<ListedChange[]> {
    return this.#search([], query, limit, sshListed);
  }

  async change(number: number): Promise<GerritChange | undefined> {
    return (await this.query(`change:${number}`, 1))[0];
  }

  async patchsetComments(patchset: PatchsetId): Promise<PatchsetComment[]> {
    const comments = (await this.#details(patchset, '--comments'))?.comments ?? [];
    return comments
      .filter(({ file }) => file === WHOLE_PATCHSET)
      .map(({ reviewer, message }) => ({ username: reviewer.username, text: message }));
  }

  async files(patchset: PatchsetId): Promise<string[]> {
    return (await this.#details(patchset, '--files'))?.files.map(({ file }) => file) ?? [];
  }

  /** The review goes to standard input, so no word of it is ever part of a command line. */
  review(patchset: PatchsetId, review: ReviewInput): Promise<void> {
    return this.runReview(patchset, ['json'], JSON.stringify(review));
  }

  submit(patchset: PatchsetId): Promise<void> {
    return this.runReview(patchset, ['submit']);
  }

  /** Runs `gerrit review` with these options, which take no value. */
  async runReview(
    { project, number, patchset }: PatchsetId,
    switches: readonly string[],
    input?: string,
  ): Promise<void> {
    const options = [`--project=${project}`, ...switches.map((name) => `--${name}`)];
    await this.#commands.run(['gerrit', 'review', ...options, `${number},${patchset}`], input);
  }

  async #search<Row>(
    options: readonly string[],
    query: string,
    limit: number,
    row: z.ZodType<Row>,
  ): Promise<Row[]> {
    const rows: Row[] = [];

    for (let hasMore = true; hasMore && rows.length < limit;) {
      const start = ['--start', String(rows.length)];
      const page = await this.#page([...options, ...start], `${query} limit:${Math.min(limit, PAGE_SIZE)}`);
      rows.push(...parseReply('gerrit query', z.array(row), page.rows));
      hasMore = page.hasMore && page.rows.length > 0;
    }
    return rows;
  }

  async #details({ number, patchset }: PatchsetId, option: string) {
    const { rows } = await this.#page(['--patch-sets', option], `change:${number}`);
    const [change] = parseReply('gerrit query', z.array(patchsetDetails), rows);
    if (!change) throw new Error(`Gerrit does not show the change ${number}.`);
    return change.patchSets.find((each) => each.number === patchset);
  }

  async #page(options: readonly string[], query: string): Promise<{ rows: unknown[]; hasMore: boolean }> {
    const output = await this.#commands.run(['gerrit', 'query', '--format=JSON', ...options, '--', query]);
    const rows = output
      .split('\n')
      .filter(Boolean)
      .map((line): unknown => JSON.parse(line));

    const { type, moreChanges, message } = parseReply('gerrit query', lastLine, rows.pop());
    if (type === 'stats') return { rows, hasMore: moreChanges };
    throw message === 'cannot query database'
      ? new NoAnswer('Gerrit cannot query its index.')
      : new Refusal('gerrit query', 1, message);
  }
}
