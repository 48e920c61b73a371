/** The builds of one connection to the server. */
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';

import { KeyedQueue } from '../../../git/keyed-queue.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import type { WorkerData } from '../../../model/job.ts';
import type { Precedence } from '../../../model/pipeline.ts';
import type { WorkContext } from '../../../runtime/worker.ts';
import type { StopBuild, SubmitBuild } from '../messages.ts';
import type { GearmanLink } from '../protocol/client.ts';
import type { GearmanSettings } from '../settings.ts';
import { GearmanAttempt } from './attempt.ts';
import { descriptionOf } from './description.ts';
import { KnownFunctions } from './known-functions.ts';
import type { PreparedSubmission } from './parameters.ts';
import { outcomeOf } from './worker-report.ts';

const MAX_REMEMBERED = 100_000;
const MAX_BUILDSETS = 5000;
const MAX_DETAIL_LENGTH = 1000;

export interface SessionOptions {
  readonly settings: GearmanSettings;
  readonly statusUrl: string;
  readonly prepare: (request: SubmitBuild) => Promise<PreparedSubmission>;
}

export class GearmanSession {
  readonly id = randomUUID();

  readonly #link: GearmanLink;
  readonly #options: SessionOptions;
  readonly #registry: KnownFunctions;
  /** Builds are submitted in the order of their requests, however long each takes to prepare. */
  readonly #turns = new KeyedQueue();
  readonly #open = new Map<string, GearmanAttempt>();
  /** Remembering each attempt makes a second delivery harmless, and also a stop that has overtaken its submission. */
  readonly #seen = new LRUCache<string, 'submitted' | 'stopped'>({ max: MAX_REMEMBERED });
  readonly #buildsets = new LRUCache<string, GearmanAttempt[]>({ max: MAX_BUILDSETS });
  #isDraining = false;

  constructor(link: GearmanLink, options: SessionOptions) {
    this.#link = link;
    this.#options = options;
    this.#registry = new KnownFunctions(link, options.settings);
    void link.closed.then(() => this.#open.forEach((attempt) => attempt.abandon()));
  }

  submit(request: SubmitBuild, context: WorkContext): void {
    const id = request.attempt;
    const seen = this.#seen.get(id);
    if (seen === 'submitted') return;
    this.#seen.set(id, 'submitted');

    const attempt = new GearmanAttempt(request, context);
    if (seen === 'stopped') return attempt.end();

    this.#open.set(id, attempt);
    void attempt.ended.then(() => this.#open.delete(id));
    this.#start(attempt).catch((error: unknown) => {
      if (this.#link.isOpen)
        attempt.end({ result: 'ERROR', detail: messageOf(error).slice(0, MAX_DETAIL_LENGTH), durationMs: 0 });
    });
  }

  stop({ attempt: id, running }: StopBuild): void {
    const attempt = this.#open.get(id);
    if (attempt) return void this.#stop(attempt);

    if (this.#seen.has(id)) return;
    this.#seen.set(id, 'stopped');
    if (running) this.#callManager('stop', running, 'high');
  }

  /** Resolves when the builds that have started have ended. The others are left to the next session. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    await this.#turns.idle();

    const waitFor = async (attempt: GearmanAttempt) => {
      if (!attempt.report && (await this.#withdraw(attempt))) attempt.abandon();
      await attempt.ended;
    };
    await Promise.all([...this.#open.values()].map(waitFor));
  }

  async #start(attempt: GearmanAttempt): Promise<void> {
    const unregistered = await this.#turns.run('', async () => {
      const prepared = await this.#options.prepare(attempt.request);
      if (!(await this.#registry.has(functionOf(prepared)))) return prepared;
      await this.#send(attempt, prepared);
      return undefined;
    });
    if (!unregistered) return;

    const name = functionOf(unregistered);
    if (await this.#registry.willHave(name))
      return this.#turns.run('', () => this.#send(attempt, unregistered));

    const detail = `No Gearman worker has offered ${name}.`;
    attempt.end({ result: 'NOT_REGISTERED', detail, durationMs: 0 });
  }

  async #send(attempt: GearmanAttempt, prepared: PreparedSubmission): Promise<void> {
    if (attempt.hasEnded || attempt.isStopping || this.#isDraining) return;

    const { attempt: unique, precedence } = attempt.request;
    const node = nodeOf(prepared);
    const nodeLabels = node === undefined ? [] : [node];
    const defaults = { name: prepared.job.gearman.name, nodeLabels, worker: {} };

    attempt.submission = this.#link.submit(
      { name: functionOf(prepared), unique, precedence, data: JSON.stringify(prepared.parameters) },
      {
        onData: (text) => this.#onData(attempt, text, defaults),
        onEnd: (exception) => this.#finish(attempt, prepared, exception),
      },
    );
    await attempt.submission;
  }

  #onData(attempt: GearmanAttempt, text: string, defaults: WorkerData): void {
    const wasKnown = attempt.report?.manager !== undefined;
    const report = attempt.onData(text, defaults);
    if (wasKnown || report.manager === undefined) return;
    if (attempt.isStopping) return this.#callManager('stop', report, 'high');

    const { buildset } = attempt.request.context;
    this.#buildsets.set(buildset, [...(this.#buildsets.get(buildset) ?? []), attempt]);
    void this.#describe(attempt);
  }

  #finish(attempt: GearmanAttempt, prepared: PreparedSubmission, exception: string | undefined): void {
    const { report, durationMs, request } = attempt;
    if (exception !== undefined) {
      const about = { build: request.attempt, reason: exception.slice(0, MAX_DETAIL_LENGTH) };
      attempt.context.log.error(about, 'A Gearman worker has thrown an exception.');
    }

    // A job that is taken out of the queue fails too.
    if (this.#isDraining && !report) return attempt.abandon();
    attempt.end(report && outcomeOf(prepared, report, durationMs, this.#options.settings.urlPattern));

    const related = this.#buildsets.get(request.context.buildset) ?? [];
    for (const each of related.every(({ hasEnded }) => hasEnded) ? related : [attempt])
      void this.#describe(each);
  }

  /** An attempt that a worker has taken ends when the worker says so, and holds its semaphores until then. */
  async #stop(attempt: GearmanAttempt): Promise<void> {
    if (attempt.isStopping) return;
    attempt.isStopping = true;

    if (attempt.report) this.#callManager('stop', attempt.report, 'high');
    else if (await this.#withdraw(attempt)) attempt.end();
  }

  /** Takes the job out of the server's queue. Resolves to true if it is certain that no worker will run it. */
  async #withdraw({ submission }: GearmanAttempt): Promise<boolean> {
    return !submission || submission.then((handle) => this.#link.cancel(handle)).catch(() => false);
  }

  async #describe({ report, request: { context } }: GearmanAttempt): Promise<void> {
    const isWanted = report?.manager && (await this.#registry.offers(`set_description:${report.manager}`));
    if (!isWanted) return;

    const related = (this.#buildsets.get(context.buildset) ?? []).flatMap((each) => each.report ?? []);
    const html = descriptionOf(context, related, this.#options.statusUrl);
    this.#callManager('set_description', report, 'low', { html_description: html });
  }

  #callManager(verb: string, { manager, name, number }: WorkerData, precedence: Precedence, more = {}): void {
    if (manager === undefined) return;

    const data = JSON.stringify({ name, number, ...more });
    const job = { name: `${verb}:${manager}`, unique: randomUUID(), precedence, data };
    this.#link.submit(job).catch(() => undefined);
  }
}

function nodeOf({ parameters: { ZUUL_NODE: node } }: PreparedSubmission): string | undefined {
  return typeof node === 'string' || typeof node === 'number' ? String(node) : undefined;
}

function functionOf(prepared: PreparedSubmission): string {
  const name = ['build', prepared.job.gearman.name, nodeOf(prepared) ?? []].flat().join(':');
  if (/^\P{Cc}{1,512}$/u.test(name)) return name;
  throw new Error(
    `${JSON.stringify(name.slice(0, 200))} cannot name a Gearman function. Correct the job's name or ZUUL_NODE.`,
  );
}
