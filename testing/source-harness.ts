/** Runs a source by itself, and plays the parts of its connection's actor, the merger and the runtime. */
import { fail, ok } from 'node:assert';
import { setTimeout as delay } from 'node:timers/promises';
import { pino } from 'pino';
import type { Driver } from '../drivers/driver.ts';
import type { Source } from '../drivers/source.ts';
import type { Change } from '../model/change.ts';
import type { Notice } from '../model/event.ts';
import { failureOf } from '../model/faults/failure.ts';
import { RetryPolicy, type RetryState } from '../model/faults/retry-policy.ts';
import type { MergeMode } from '../model/pipeline.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { SpeculateAnswer } from '../model/work/merger.ts';
import type { Land } from '../model/work/source.ts';
import type { Blobs, WorkContext } from '../runtime/worker.ts';
import { createMerger } from '../workers/merger/merger.ts';
import { waitFor } from './cases.ts';
import type { FileEdits, ForgeUnderTest, ProposedChange } from './forge.ts';

const CONNECTION = 'forge';
const MERGE_TIME_MS = 1_800_000_000_000;

/** The runtime's policy, with shorter pauses and fewer tries. */
const RETRY_POLICY = new RetryPolicy({ maxDelayMs: 1000, maxUnclearFailures: 3 });

const WORK_CONTEXT: WorkContext = {
  log: pino({ level: 'silent' }),
  signal: new AbortController().signal,
  notify: () => Promise.resolve(),
  observe: () => undefined,
};

export class SourceHarness {
  readonly forge: ForgeUnderTest;
  stateDir: string;
  /** The projects that tenants have on the forge, or the error with which that question fails. */
  projects: readonly string[] | Error;

  /** The source, with its failed requests sent again as the runtime would. */
  source!: Source;
  /** The same source, with each request sent once. */
  once!: Source;

  readonly position = new Map<string, string>();
  readonly notices: Notice[] = [];
  readonly deliveries: JsonObject[] = [];
  readonly logged: string[] = [];
  unread: readonly string[] = [];
  /** What the source announced in its first look. */
  firstNews: readonly Notice[] = [];

  protected readonly blobs = memoryBlobs();
  readonly #driver: Driver;
  #tags = 0;

  constructor(driver: Driver, forge: ForgeUnderTest, stateDir: string) {
    this.#driver = driver;
    this.forge = forge;
    this.stateDir = stateDir;
    this.projects = [projectAt(forge, 'app')];
  }

  async open(): Promise<void> {
    const write = (line: string) => void this.logged.push((JSON.parse(line) as { msg: string }).msg);
    const { settings } = this.forge;
    const source = await this.#driver.createSource?.({
      connection: { name: CONNECTION, driver: this.#driver.name, hostname: CONNECTION, settings },
      stateDir: this.stateDir,
      log: pino({}, { write }),
      projects: () =>
        this.projects instanceof Error ? Promise.reject(this.projects) : Promise.resolve(this.projects),
    });
    ok(source, `The driver ${this.#driver.name} has no createSource.`);

    this.once = source;
    this.source = withRetries(source);
    this.forge.receiver = (headers, body) => {
      const verdict = source.readWebhook?.(new Headers(headers), Buffer.from(body));
      if (verdict?.outcome === 'accepted') this.deliveries.push(verdict.delivery);
      return Promise.resolve(verdict && 'reason' in verdict ? 400 : 200);
    };
  }

  /** What a forge had before the first look is no news, so a tag that is announced shows that the look is over. */
  async finishFirstLook(): Promise<void> {
    await waitFor('the notice of a new tag', async () => {
      await this.forge.tag(`hello-${++this.#tags}`);
      await this.poll(500);
      return this.notices.some((notice) => refOf(notice).includes('hello'));
    });
    await waitFor('the end of the first look', async () => {
      await this.poll(500);
      return this.unread.length === 0;
    });
    this.firstNews = await this.news();
  }

  async restart(whileDown?: () => unknown): Promise<void> {
    await this.source.close();
    await whileDown?.();
    await this.open();
  }

  async poll(waitMs = 1000): Promise<void> {
    await this.forge.webhooks;
    const news = await this.source.poll(this.position, AbortSignal.timeout(waitMs), [...this.deliveries]);

    this.deliveries.splice(0, news.taken ?? 0);
    this.notices.push(...news.notices);
    this.unread = news.unread ?? [];
    for (const [key, value] of news.patch) {
      if (value === null) this.position.delete(key);
      else this.position.set(key, value);
    }
  }

  /** Takes the notices since the last call. Two tags are pushed and awaited in turn, so none is still on its way. */
  async news(): Promise<Notice[]> {
    for (let round = 0; round < 2; round++) {
      const fence = `fence-${++this.#tags}`;
      await this.forge.tag(fence);
      await waitFor(`the notice of the tag ${fence}`, async () => {
        await this.poll();
        return this.notices.some((notice) => refOf(notice) === `refs/tags/${fence}`);
      });
    }
    return this.notices.splice(0).filter((notice) => !/^refs\/tags\/(fence|hello)-/.test(refOf(notice)));
  }

  /** Returns what the source says of the change, once it has announced all that has happened. */
  async read({ commit }: ProposedChange): Promise<Change> {
    const change = changesIn(await this.news()).findLast((each) => each.commit === commit);
    return change ?? fail(`No notice describes the change at ${commit}.`);
  }

  async approved(files: FileEdits, options = {}): Promise<{ proposed: ProposedChange; change: Change }> {
    const proposed = await this.forge.propose(files, options);
    await this.forge.approve(proposed);
    return { proposed, change: await this.read(proposed) };
  }

  /** Merges the change speculatively, and returns the request that lands it as it was tested. */
  async tested(
    change: Change,
    how: Partial<Pick<Land, 'mode' | 'options'>> & { base?: string } = {},
  ): Promise<Land> {
    const { mode = 'merge', base, options = this.forge.mergeOptions } = how;
    const answer = await this.speculate(change, mode, base);
    ok('merge' in answer, `The change cannot be merged: ${JSON.stringify(answer)}`);

    const by = { tenant: 'main', pipeline: 'gate' };
    const item = `item-${change.number}`;
    return { type: 'land', item, change, merge: answer.merge, mode, options, by, later: [] };
  }

  protected speculate(change: Change, mode: MergeMode, base?: string): Promise<SpeculateAnswer> {
    const sources = new Map([[CONNECTION, this.source]]);
    const merger = createMerger({ sources, blobs: this.blobs, hostnames: new Map() });
    const request = { type: 'speculate', generation: 1, change, mode, base, timeMs: MERGE_TIME_MS } as const;
    return merger(request, WORK_CONTEXT) as Promise<SpeculateAnswer>;
  }
}

export function projectAt({ owner = 'org' }: ForgeUnderTest, name: 'app' | 'lib'): string {
  return `${owner}/${name}`;
}

/** Keeps the notices that a trigger could take. */
export function eventsIn(notices: readonly Notice[]): Notice[] {
  return notices
    .filter(({ type }) => type !== 'change-read' && type !== 'settings-changed')
    .filter((notice) => notice.kind === 'ref' || !notice.isBacklog);
}

export function changesIn(notices: readonly Notice[]): Change[] {
  return notices.flatMap((notice) => (notice.kind === 'change' ? (notice.change ?? []) : []));
}

function refOf(notice: Notice): string {
  return notice.kind === 'ref' ? notice.ref : '';
}

function withRetries(source: Source): Source {
  let isClosed = false;

  async function retry<Value>(request: () => Promise<Value>): Promise<Value> {
    for (let state: RetryState | undefined; ;) {
      try {
        return await request();
      } catch (error) {
        const decision = RETRY_POLICY.decide(failureOf(error), state, Date.now());
        if (decision.action === 'give-up' || isClosed) throw error;
        state = decision.state;
        await delay(decision.delayMs);
      }
    }
  }

  return {
    ...source,
    poll: (...given) => source.poll(...given),
    branches: (...given) => retry(() => source.branches(...given)),
    tip: (...given) => retry(() => source.tip(...given)),
    repository: (...given) => retry(() => source.repository(...given)),
    land: (request) => retry(() => source.land(request)),
    report: (request) => retry(() => source.report(request)),

    close() {
      isClosed = true;
      return source.close();
    },
  };
}

function memoryBlobs(): Blobs {
  const values: unknown[] = [];
  return {
    put: (value) => Promise.resolve(String(values.push(value) - 1)),
    get: (id) => Promise.resolve(values[Number(id)] as never),
  };
}
