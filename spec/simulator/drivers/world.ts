/**
 * A simulated site whose source driver, merger and freezer are the real ones, on real repositories or a forge's stand-in.
 * Simulated time stands still while they work, and their own clocks follow it.
 */
import { join } from 'node:path';
import { pino } from 'pino';
import { vi } from 'vitest';

import {
  connectionAt,
  executorQueue,
  freezerQueue,
  mergerQueue,
  POOL,
  SITE,
  sourceQueue,
  tenantAt,
} from '../../../actors/addresses.ts';
import { startFreezer } from '../../../node/freezer.ts';
import { createConnections } from '../../../node/connections.ts';
import { loadSite } from '../../../node/site.ts';
import { backlogOf } from '../../../runtime/address.ts';
import { createMerger } from '../../../workers/merger/merger.ts';
import { withRecipes } from '../../../workers/merger/recipes.ts';
import { createSourceWorker } from '../../../workers/source/source-worker.ts';
import type { TestForge } from '../../forges/forge.ts';
import { forgeSite } from '../../forges/site.ts';
import { memoryBlobs } from '../../local/forge.ts';
import { Broker } from '../broker.ts';
import { Clock } from '../clock.ts';
import { CALM } from '../machine.ts';
import { SimNode } from '../node.ts';
import { Random } from '../random.ts';

/** In real time, how long a poll may wait for news. */
const POLL_WAIT_MS = 60;

/** In simulated time, the pause after a poll that had none. Nothing happens at the configuration's own connection. */
const POLL_PAUSE_MS = { forge: 2000, local: 600_000 };

const TAG_EVENTS = { local: 'ref-updated', gerrit: 'ref-updated', github: 'push', gitlab: 'gl_push' };

const releaseOf = ({ driver }: TestForge) => `
- pipeline:
    name: tagged
    manager: independent
    trigger: {forge: [{event: ${TAG_EVENTS[driver]}, ref: ^refs/tags/.*}]}
`;

export class DriverWorld {
  readonly random: Random;
  readonly clock = new Clock(() => this.#keepClocksInStep());
  readonly weather = { ...CALM };
  readonly broker = new Broker(this);
  readonly forge: TestForge;
  readonly transcript: string[] = [];
  readonly log = pino(
    {},
    {
      write: (line) =>
        void this.transcript.push(`  ${JSON.parse(line).msg} ${JSON.parse(line).reason ?? ''}`),
    },
  );
  readonly slots = 20;
  readonly traps = new Set<string>();

  /** While it is set, every request to a worker fails as on a full disk, before its work or after it. */
  fullDisk: 'before' | 'after' | undefined;
  /** The context of each build that has passed. */
  readonly passed = [];
  /** Says whether a build fails. */
  fails: (context) => boolean = () => false;

  readonly #folder: string;
  readonly #blobs = memoryBlobs();
  readonly #recipes = new Map();
  #site;
  #freezer;
  #shared;
  #node?: { sim: SimNode; sources };
  #advancedToMs = this.clock.nowMs;

  constructor(folder: string, forge: TestForge, seed: number) {
    [this.#folder, this.forge, this.random] = [folder, forge, new Random(seed)];
  }

  async start(): Promise<void> {
    const edit = (pipelines: string) => pipelines + releaseOf(this.forge);
    const { file } = forgeSite(this.#folder, this.forge, { edit, keys: 'tagged: {jobs: [test]}' });
    this.#site = await loadSite(file);

    // The freezer's thread is slow to start, so it stands for one on another node, which never dies.
    this.#shared = await this.#openSources('shared');
    this.#freezer = startFreezer({ site: this.#site, sources: this.#shared, blobs: this.#blobs });
    this.forge.receiver = async (headers, body) => this.#takeWebhook(headers, body);

    this.#post(tenantAt('main'), { type: 'command', id: 'boot', command: { type: 'reconfigure' } });
    this.#post(SITE, { type: 'roster', roster: { tenants: ['main'], connections: ['forge', 'local'] } });
    this.#post(POOL, { type: 'configure-pool', relativePriority: false });
    await this.restart();
  }

  /** Kills the node, and starts another, whose drivers remember nothing. */
  async restart(): Promise<void> {
    await this.#kill();
    const sources = await this.#openSources('node');

    // The skew gives the actors the time that the drivers and the forge have.
    this.#node = {
      sources,
      sim: new SimNode(this, 'n1', Date.now() - this.clock.nowMs, (work, machine) =>
        this.#equip(work, machine, sources),
      ),
    };
  }

  async stop(): Promise<void> {
    await this.#kill();
    await this.#freezer?.close();
    for (const source of this.#shared?.values() ?? []) await source.close();
  }

  /** What the driver says that it is waiting for. */
  get waits() {
    return this.#node!.sources.get('forge').waits();
  }

  async admit(type: string): Promise<void> {
    if (this.fullDisk !== (type.endsWith(' answers') ? 'after' : 'before')) return;
    throw Object.assign(new Error('No space left on device.'), { code: 'ENOSPC' });
  }

  async #kill(): Promise<void> {
    this.#node?.sim.machine.silence('dead');
    for (const source of this.#node?.sources.values() ?? []) await source.close();
  }

  async #openSources(name: string) {
    const scheduler = { ...this.#site.scheduler, stateDir: join(this.#folder, name) };
    const { sources, remote } = await createConnections({ ...this.#site, scheduler }, this.log);
    return new Map(
      [...sources].map(([key, source]) => [key, remote.has(key) ? withRecipes(source, this.#shelf) : source]),
    );
  }

  get #shelf() {
    return {
      read: async (commit) => this.#recipes.get(commit),
      write: async (commit, plan) => void this.#recipes.set(commit, plan),
    };
  }

  #equip(work, machine, sources): void {
    const real = (worker) => (request, context) =>
      this.clock.standStillFor(worker(request, context).finally(() => this.forge.webhooks));
    const recipes = new Map(this.forge.driver === 'local' ? [] : [['forge', this.#shelf]]);

    work(freezerQueue('main'), real(this.#freezer.worker));
    work(
      mergerQueue('main'),
      real(createMerger({ sources, blobs: this.#blobs, recipes, hostnames: new Map() })),
    );
    work(executorQueue('n1'), this.#executorOn(machine));

    for (const [name, source] of sources) {
      const worker = real(createSourceWorker(source, POLL_WAIT_MS));
      work(sourceQueue(name), async (request, context) => {
        const answer = await worker(request, context);
        const isIdle = answer.type === 'polled' && answer.notices.length === 0 && answer.restMs === undefined;
        if (isIdle) await new Promise((wake) => machine.platform.after(POLL_PAUSE_MS[name], wake));
        return answer;
      });
    }
  }

  /** Each build takes a few seconds. One that is cancelled ends no sooner, as a real one may not. */
  #executorOn(machine) {
    const started = new Set();

    return ({ type, attempt, executor, context: build }, { notify }) => {
      if (type !== 'run-attempt') return undefined;
      if (executor.incarnation !== machine.incarnation) return { type: 'attempt-refused', attempt };

      if (!started.has(attempt)) {
        machine.platform.after(this.random.between(0, 4000), () => {
          const result = this.fails(build) ? 'FAILURE' : 'SUCCESS';
          if (result === 'SUCCESS') this.passed.push(build);
          void notify(attempt, { type: 'attempt-ended', attempt, outcome: { result, durationMs: 0 } });
        });
      }
      started.add(attempt);
      return { type: 'attempt-started', attempt };
    };
  }

  #takeWebhook(headers, body: string): number {
    const verdict = this.#shared.get('forge').readWebhook(new Headers(headers), Buffer.from(body));
    if (verdict.outcome === 'accepted') {
      const to = connectionAt('forge');
      const envelope = {
        id: verdict.id,
        from: 'webhook',
        to,
        message: { type: 'delivered', delivery: verdict.delivery },
      };
      this.broker.publish(backlogOf(to), { kind: 'unique', envelope });
    }
    return 'reason' in verdict ? 400 : 200;
  }

  #post(to: string, message): void {
    this.broker.publish(to, {
      kind: 'unique',
      envelope: { id: this.random.id(), from: 'operator', to, message },
    });
  }

  /** The test must have faked `Date` and `performance`. */
  #keepClocksInStep(): void {
    vi.advanceTimersByTime(this.clock.nowMs - this.#advancedToMs);
    this.#advancedToMs = this.clock.nowMs;
  }
}
