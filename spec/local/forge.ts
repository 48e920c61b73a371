import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

import { createLocalSource, type LocalSourceOptions } from '../../drivers/local/source.ts';
import type { PollResult } from '../../drivers/source.ts';
import type { Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { MergeMode } from '../../model/pipeline.ts';
import type { Land } from '../../model/work/source.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { createMerger } from '../../workers/merger/merger.ts';
import { TestRepository } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';

export const TIME_MS = 1_800_000_000_000;

export const WORK_CONTEXT = {
  log: pino({ level: 'silent' }),
  signal: new AbortController().signal,
  notify: async () => undefined,
  observe: () => undefined,
};

export function memoryBlobs(): Blobs {
  const values: unknown[] = [];
  return {
    put: async (value) => `blob-${values.push(value) - 1}`,
    get: async (id) => {
      const value = values[Number(id.slice('blob-'.length))];
      if (value === undefined) throw new Error(`The blob ${id} is missing.`);
      return value as never;
    },
  };
}

export function changeOf(commit: string, more: Partial<Change> = {}): Change {
  const place = { connection: 'local', project: 'org/app', branch: 'main', ref: 'refs/for/main/fix' };
  const words = { label: 'org/app#fix', subject: 'Fix', author: 'Author', dependsOn: [] };
  return { ...place, ...words, number: 1, patchset: 1, commit, state: 'open', facts: {}, ...more };
}

/** A notice in a few words, such as `change-proposed org/app#fix 1,1` or `ref-updated refs/heads/main`. */
export function brief(notice: Notice): string {
  if (notice.kind === 'ref') return `${notice.type} ${notice.ref}`;
  return `${notice.type} ${notice.change!.label} ${notice.number},${notice.change!.patchset}`;
}

/** A local connection with the project `org/app`, and the position that its actor would keep. */
export class Forge {
  readonly root = join(scratchFolder(), 'repos');
  readonly app = new TestRepository(this.root);
  readonly warnings: string[] = [];
  readonly blobs = memoryBlobs();
  readonly #options: Partial<LocalSourceOptions>;
  position = new Map<string, string>();
  source;
  #fences = 0;

  constructor(options: Partial<LocalSourceOptions> = {}) {
    this.#options = options;
    this.app.push({ README: 'An application\n' });
    this.source = this.#open();
    onTestFinished(() => this.source.close());
  }

  /** A forge whose first start is over. */
  static async started(options: Partial<LocalSourceOptions> = {}): Promise<Forge> {
    const forge = new Forge(options);
    while (!forge.position.has('primed')) await forge.poll();
    return forge;
  }

  /** What `whileDown` does happens with no driver running. */
  async restart(whileDown: () => unknown = () => undefined): Promise<void> {
    await this.source.close();
    await whileDown();
    this.position = new Map(this.position);
    this.source = this.#open();
  }

  /** Polls, but stores nothing, as when the answer is lost. */
  async peek(): Promise<PollResult> {
    const signal = AbortSignal.timeout(60_000);
    const news = await this.source.poll(this.position, signal);
    signal.throwIfAborted();
    return news;
  }

  async poll(): Promise<readonly Notice[]> {
    const { notices, patch } = await this.peek();
    for (const [key, value] of patch) {
      if (value === null) this.position.delete(key);
      else this.position.set(key, value);
    }
    return notices;
  }

  /** Polls until there are at least this many notices. */
  async take(count: number): Promise<Notice[]> {
    const notices: Notice[] = [];
    while (notices.length < count) notices.push(...(await this.poll()));
    return notices;
  }

  /**
   * The next notices in a few words. Once there are as many as expected, a tag is pushed and awaited,
   * so that one too many is seen as well.
   */
  async events(count: number): Promise<string[]> {
    const events = (await this.take(count)).map(brief);
    const fence = `refs/tags/fence-${++this.#fences}`;
    this.app.setRefs({ [fence]: this.app.commit({ fence }) });

    while (!events.includes(`ref-updated ${fence}`)) events.push(...(await this.poll()).map(brief));
    return events.filter((event) => event !== `ref-updated ${fence}`);
  }

  /** Proposes and approves a change, and gives it as the driver describes it. */
  async approved(name: string, files = { [name]: `${name}\n` }): Promise<Change> {
    const commit = this.app.commit(files, 'refs/heads/main', `Change ${name}`);
    this.app.setRefs({ [`refs/for/main/${name}`]: commit, [`refs/approved/main/${name}`]: commit });
    return ((await this.take(2)).at(-1) as { change: Change }).change;
  }

  speculate(change: Change, terms: { mode?: MergeMode; base?: string; isTrial?: boolean } = {}) {
    const merger = createMerger({ sources: new Map([['local', this.source]]), blobs: this.blobs });
    const request = { type: 'speculate', generation: 3, change, timeMs: TIME_MS } as const;
    return merger({ ...request, mode: 'merge', ...terms }, WORK_CONTEXT);
  }

  /** The request that lands a change as it was tested on this base. */
  async tested(
    change: Change,
    { mode = 'merge', base }: { mode?: MergeMode; base?: string } = {},
  ): Promise<Land> {
    const { merge } = await this.speculate(change, { mode, base });
    return { type: 'land', item: 'item-1', change, merge, mode, options: { merge: true } };
  }

  #open() {
    const log = pino({ level: 'warn' }, { write: (line) => void this.warnings.push(JSON.parse(line).msg) });
    return createLocalSource({ name: 'local', root: this.root, log, ...this.#options });
  }
}
