import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';

import { holds, whyNot } from '../../../actors/conditions.ts';
import { DRIVERS } from '../../../drivers/index.ts';
import { createGerritSource } from '../../../drivers/gerrit/source.ts';
import { createGitSource } from '../../../drivers/git/source.ts';
import { createGithubSource } from '../../../drivers/github/source.ts';
import { createGitlabSource } from '../../../drivers/gitlab/source.ts';
import { createLocalSource } from '../../../drivers/local/source.ts';
import type { Source } from '../../../drivers/source.ts';
import type { Change } from '../../../model/change.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { RetryPolicy } from '../../../model/faults/retry-policy.ts';
import type { Land, Report } from '../../../model/work/source.ts';
import { createMerger } from '../../../workers/merger/merger.ts';
import { APP, type Proposed, type TestForge } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forgeSite, type ForgePlan } from '../../forges/site.ts';
import { memoryBlobs, TIME_MS, WORK_CONTEXT } from '../../local/forge.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';

const FACTORIES = {
  gerrit: createGerritSource,
  git: createGitSource,
  github: createGithubSource,
  gitlab: createGitlabSource,
  local: ({ connection, log }) =>
    createLocalSource({ name: connection.name, root: connection.settings.root, log }),
};

/** What a gate reports with. */
const MERGING = {
  gerrit: { Verified: 2, submit: true },
  github: { status: 'success', merge: true },
  gitlab: { merge: true },
  local: { merge: true },
};

export async function startForge<Forge extends TestForge>(make: (folder: string) => Forge): Promise<Forge> {
  const forge = make(scratchFolder());
  await forge.start();
  forge.repo();
  onTestFinished(async () => {
    await forge.stop();
    expect(forge.faults ?? []).toEqual([]);
  });
  return forge;
}

/** Starts the built program, and waits until it hears the forge. */
export async function startSite(forge: TestForge, plan: ForgePlan = {}) {
  const site = forgeSite(scratchFolder(), forge, plan);
  onTestFailed(() => console.error(site.node?.log));
  onTestFinished(async () => void (await site.node?.stop()));

  await site.start();
  // What was there before the first look is no news, so a tag that is heard shows that the look is over.
  let tags = 0;
  await until(() => {
    if (tags++ % 15 === 0) forge.tag(`hello-${tags}`);
    return site.node!.log.includes('refs/tags/hello');
  });

  const hold = () => writeFileSync(join(site.folder, 'hold'), '');
  return Object.assign(site, { hold, release: () => rmSync(join(site.folder, 'hold')) });
}

export function reportOn(forge: TestForge, change: Proposed, pipeline = 'gate'): Promise<string> {
  return until(() => forge.reports(change).find((text) => text.includes(`[${pipeline}]`)));
}

/** As the runtime sends a request again, with shorter pauses and fewer tries. */
async function sentAgain(request: () => Promise<unknown>, isClosed: () => boolean) {
  const policy = new RetryPolicy({ maxDelayMs: 1000, maxUnclearFailures: 3 });

  for (let state; ;) {
    try {
      return await request();
    } catch (error) {
      const decision = policy.decide(failureOf(error), state, Date.now());
      if (decision.action === 'give-up' || isClosed()) throw error;
      state = decision.state;
      await delay(decision.delayMs);
    }
  }
}

/** Gives a function that puts this process's clock forward, so that a test need not sit out a driver's pauses. */
export function skippingClock(): (ms: number) => void {
  const now = Date.now.bind(Date);
  let skippedMs = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + skippedMs);
  onTestFinished(() => spy.mockRestore());
  return (ms) => void (skippedMs += ms);
}

/** The notices that a trigger could take. */
export function eventsIn(notices) {
  return notices.filter(({ type }) => type !== 'change-read' && type !== 'settings-changed');
}

export function kinds(...names: (keyof typeof KINDS)[]) {
  return names.map((name) => [name, KINDS[name]]);
}

/** How a promise fails. */
export function failing(work: Promise<unknown>) {
  return work.then((value) => ({ kind: 'none', reason: JSON.stringify(value) }), failureOf);
}

/** A driver by itself, with the parts of its connection's actor and of the runtime played by the test. */
export class Driver<Forge extends TestForge = TestForge> {
  readonly forge: Forge;
  readonly position = new Map<string, string>();
  readonly notices = [];
  readonly logged: string[] = [];
  /** What the tenants have of the forge. */
  projects: string[] | Error = [APP];
  /** Its requests are sent again. Those to `once` are not. */
  source!: Source;
  once!: Source;
  unread: readonly string[] = [];
  stateDir = scratchFolder();
  readonly deliveries = [];
  readonly #blobs = memoryBlobs();
  #fences = 0;

  constructor(forge: Forge) {
    this.forge = forge;
    this.#open();
    onTestFinished(() => this.source.close());

    forge.receiver = async (headers, body) => {
      const verdict = this.source.readWebhook?.(new Headers(headers), Buffer.from(body));
      if (verdict?.outcome === 'accepted') this.deliveries.push(verdict.delivery);
      return verdict && 'reason' in verdict ? 400 : 200;
    };
  }

  /** One whose first look at the forge is over. */
  static async on<Forge extends TestForge>(
    make: (folder: string) => Forge,
    prepare?: (forge: Forge) => unknown,
  ): Promise<Driver<Forge>> {
    const forge = await startForge(make);
    await prepare?.(forge);
    const driver = new Driver(forge);

    while (driver.notices.every(({ ref }) => !ref?.includes('hello'))) {
      forge.tag(`hello-${++driver.#fences}`);
      await driver.poll(500);
    }
    await driver.news();
    return driver;
  }

  async restart(whileDown: () => unknown = () => undefined): Promise<void> {
    await this.source.close();
    await whileDown();
    this.#open();
  }

  async poll(waitMs = 1000): Promise<void> {
    await this.forge.webhooks;
    const {
      notices,
      patch,
      taken = 0,
      unread = [],
    } = await this.source.poll(this.position, AbortSignal.timeout(waitMs), [...this.deliveries]);

    this.deliveries.splice(0, taken);
    this.notices.push(...notices);
    this.unread = unread;
    for (const [key, value] of patch) {
      if (value === null) this.position.delete(key);
      else this.position.set(key, value);
    }
  }

  /** Polls until the condition holds. */
  pollUntil<Value>(condition: () => Value) {
    return until(async () => (await this.poll(300), condition()));
  }

  /** Polls until a notice fits, and takes all that have come. */
  async newsUntil(fits: (notice) => unknown) {
    await this.pollUntil(() => this.notices.some(fits));
    return this.news();
  }

  /** The notices since the last call. Two tags are pushed and awaited in turn, so that none is still on its way. */
  async news() {
    for (let round = 0; round < 2; round++) {
      const fence = `fence-${++this.#fences}`;
      this.forge.tag(fence);
      await until(
        async () => (await this.poll(), this.notices.some(({ ref }) => ref === `refs/tags/${fence}`)),
      );
    }
    return this.notices.splice(0).filter(({ ref }) => !/^refs\/tags\/(fence|hello)-/.test(ref ?? ''));
  }

  /** What the driver says of the change once it has heard all that has happened. */
  async read({ commit }: Proposed): Promise<Change> {
    return (await this.news()).findLast(({ change }) => change?.commit === commit).change;
  }

  async approved(files, proposal = {}) {
    const proposed = this.forge.propose(files, proposal);
    this.forge.approve(proposed);
    return { proposed, change: await this.read(proposed) };
  }

  /** The request that lands the change as it was tested. */
  async tested(
    change: Change,
    { mode = 'merge', base = undefined, options = MERGING[this.forge.driver] } = {},
  ): Promise<Land> {
    const { merge } = await this.#speculate(change, mode, base);
    return {
      type: 'land',
      item: `item-${change.number}`,
      change,
      merge,
      mode,
      options,
      by: { tenant: 'main', pipeline: 'gate' },
      later: [],
    };
  }

  /** The paths that its jobs are matched against. */
  async filesOf(change: Change): Promise<string[]> {
    const { files } = await this.#speculate(change, 'merge');
    return files.blob ? this.#blobs.get(files.blob) : files;
  }

  /** Whether a trigger with this entry takes the notice. */
  takes(entry: object, { type, facts, change }): boolean {
    const { trigger } = DRIVERS.get(this.forge.driver)!;
    return holds(
      trigger!.toCondition!(trigger!.schema.parse(entry), 'check'),
      { ...facts, type, change: change?.facts },
      { nowMs: Date.now() },
    );
  }

  meets(
    filter: object,
    { facts }: Change,
    kind: 'require' | 'reject' = 'require',
    nowMs = Date.now(),
  ): boolean {
    const rule = DRIVERS.get(this.forge.driver)![kind]!;
    return holds(rule.toCondition!(rule.schema.parse(filter), 'gate'), facts, { nowMs });
  }

  /** Why a gate that reports so would keep the change out. Empty if it would not. */
  obstacles({ facts }: Change, options = MERGING[this.forge.driver], mergeMode = 'merge'): string {
    return whyNot(
      DRIVERS.get(this.forge.driver)!.reporter!.toRequirement!(options, 'gate'),
      { ...facts, mergeMode },
      {
        tenant: 'main',
      },
    );
  }

  /** Why the merger refuses the change. Empty if it does not. */
  async conflict(change: Change, mode = 'merge'): Promise<string> {
    return (await this.#speculate(change, mode)).reason ?? '';
  }

  #speculate(change: Change, mode, base?: string) {
    const merger = createMerger({ sources: new Map([['forge', this.source]]), blobs: this.#blobs });
    return merger({ type: 'speculate', generation: 1, change, mode, base, timeMs: TIME_MS }, WORK_CONTEXT);
  }

  #open() {
    const log = pino({ level: 'info' }, { write: (line) => void this.logged.push(JSON.parse(line).msg) });
    const connection = { name: 'forge', driver: this.forge.driver, settings: this.forge.settings };
    const once = FACTORIES[this.forge.driver]({
      connection,
      stateDir: this.stateDir,
      log,
      projects: () =>
        this.projects instanceof Error ? Promise.reject(this.projects) : Promise.resolve(this.projects),
    });
    let isClosed = false;
    const resent = ['branches', 'tip', 'repository', 'land', 'report'].map((name) => [
      name,
      (...given) =>
        sentAgain(
          () => once[name](...given),
          () => isClosed,
        ),
    ]);

    this.once = once;
    this.source = { ...once, ...Object.fromEntries(resent), close: () => ((isClosed = true), once.close()) };
  }
}

export function reportOf(
  change: Change,
  { text = '[check] Build succeeded.', options = {}, marker = 'marker-1', ...more } = {},
): Report {
  const subject = { kind: 'change', change } as const;
  const facts = {
    tenant: 'main',
    pipeline: 'check',
    action: 'success',
    item: 'item-1',
    event: 'event-1',
    subjects: [subject],
    timeMs: Date.now(),
  };
  return {
    type: 'report',
    item: 'item-1',
    marker,
    subject,
    text,
    options,
    facts: { ...facts, jobs: [], fileComments: [], ...more },
  };
}
