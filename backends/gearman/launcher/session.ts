/** The builds of one connection to the server. */
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';

import { Turns } from '../../../git/keyed-queue.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import type {
  GearmanLink,
  GearmanSettings,
  StopBuild,
  SubmitBuild,
  WorkerData,
} from '../../../model/gearman.ts';
import type { Precedence } from '../../../model/pipeline.ts';
import type { WorkContext } from '../../../runtime/worker.ts';
import { descriptionOf } from './description.ts';
import { Launch } from './launch.ts';
import { Registry } from './registry.ts';
import { outcomeOf, type Prepared, type Said } from './said.ts';

const MAX_REMEMBERED = 100_000;
const MAX_BUILDSETS = 5000;
const MAX_DETAIL_LENGTH = 1000;

export interface SessionOptions {
  readonly settings: GearmanSettings;
  readonly statusUrl: string;
  readonly prepare: (request: SubmitBuild) => Promise<Prepared>;
}

export class Session {
  readonly id = randomUUID();
  isDraining = false;

  readonly #link: GearmanLink;
  readonly #options: SessionOptions;
  readonly #registry: Registry;
  /** Builds are submitted in the order of their requests, however long each takes to prepare. */
  readonly #turns = new Turns();
  readonly #open = new Map<string, Launch>();
  /** By attempt. It makes a second delivery harmless, and a stop that has overtaken its submission. */
  readonly #seen = new LRUCache<string, 'submitted' | 'stopped'>({ max: MAX_REMEMBERED });
  readonly #buildsets = new LRUCache<string, Launch[]>({ max: MAX_BUILDSETS });

  constructor(link: GearmanLink, options: SessionOptions) {
    this.#link = link;
    this.#options = options;
    this.#registry = new Registry(link, options.settings);
    void link.closed.then(() => this.#open.forEach((launch) => launch.abandon()));
  }

  submit(request: SubmitBuild, context: WorkContext): void {
    const { attempt } = request;
    const seen = this.#seen.get(attempt);
    if (seen === 'submitted') return;
    this.#seen.set(attempt, 'submitted');

    const launch = new Launch(request, context);
    if (seen === 'stopped') return launch.end();

    this.#open.set(attempt, launch);
    void launch.ended.then(() => this.#open.delete(attempt));
    this.#start(launch).catch((error: unknown) => {
      if (this.#link.isOpen)
        launch.end({ result: 'ERROR', detail: messageOf(error).slice(0, MAX_DETAIL_LENGTH), durationMs: 0 });
    });
  }

  stop({ attempt, running }: StopBuild): void {
    const launch = this.#open.get(attempt);
    if (launch) return void this.#stop(launch);

    if (this.#seen.has(attempt)) return;
    this.#seen.set(attempt, 'stopped');
    if (running) this.#tellManager('stop', running, 'high');
  }

  /** Resolves when the builds that have started have ended. The others are left to the next session. */
  async drain(): Promise<void> {
    this.isDraining = true;
    await this.#turns.idle();

    const waitFor = async (launch: Launch) => {
      if (!launch.said && (await this.#withdraw(launch))) launch.abandon();
      await launch.ended;
    };
    await Promise.all([...this.#open.values()].map(waitFor));
  }

  async #start(launch: Launch): Promise<void> {
    const unregistered = await this.#turns.take('', async () => {
      const prepared = await this.#options.prepare(launch.request);
      if (!(await this.#registry.has(functionOf(prepared)))) return prepared;
      await this.#send(launch, prepared);
      return undefined;
    });
    if (!unregistered) return;

    const name = functionOf(unregistered);
    if (await this.#registry.willHave(name))
      return this.#turns.take('', () => this.#send(launch, unregistered));
    launch.end({ result: 'NOT_REGISTERED', detail: `No Gearman worker has offered ${name}.`, durationMs: 0 });
  }

  async #send(launch: Launch, prepared: Prepared): Promise<void> {
    if (launch.hasEnded || launch.isStopping || this.isDraining) return;

    const { attempt: unique, precedence } = launch.request;
    const node = nodeOf(prepared);
    const unsaid = {
      name: prepared.job.gearman.name,
      nodeLabels: node === undefined ? [] : [node],
      worker: {},
    };

    launch.submission = this.#link.submit(
      { name: functionOf(prepared), unique, precedence, data: JSON.stringify(prepared.parameters) },
      {
        onData: (text) => this.#hear(launch, text, unsaid),
        onEnd: (exception) => this.#finish(launch, prepared, exception),
      },
    );
    await launch.submission;
  }

  #hear(launch: Launch, text: string, unsaid: WorkerData): void {
    const wasKnown = launch.said?.manager !== undefined;
    const said = launch.hear(text, unsaid);
    if (wasKnown || said.manager === undefined) return;
    if (launch.isStopping) return this.#tellManager('stop', said, 'high');

    const { buildset } = launch.request.context;
    this.#buildsets.set(buildset, [...(this.#buildsets.get(buildset) ?? []), launch]);
    void this.#describe(launch);
  }

  #finish(launch: Launch, prepared: Prepared, exception: string | undefined): void {
    const { said, durationMs, request } = launch;
    if (exception !== undefined) {
      const about = { build: request.attempt, reason: exception.slice(0, MAX_DETAIL_LENGTH) };
      launch.context.log.error(about, 'A Gearman worker has thrown an exception.');
    }

    // A job that is taken out of the queue fails too.
    if (this.isDraining && !said) return launch.abandon();
    launch.end(said && outcomeOf(prepared, said, durationMs, this.#options.settings.urlPattern));

    const related = this.#buildsets.get(request.context.buildset) ?? [];
    for (const each of related.every(({ hasEnded }) => hasEnded) ? related : [launch])
      void this.#describe(each);
  }

  /** One that a worker has taken ends when the worker says so, and holds its semaphores until then. */
  async #stop(launch: Launch): Promise<void> {
    if (launch.isStopping) return;
    launch.isStopping = true;

    if (launch.said) this.#tellManager('stop', launch.said, 'high');
    else if (await this.#withdraw(launch)) launch.end();
  }

  /** Says whether it is certain that no worker will run it. */
  async #withdraw({ submission }: Launch): Promise<boolean> {
    return !submission || submission.then((handle) => this.#link.cancel(handle)).catch(() => false);
  }

  async #describe({ said, request: { context } }: Launch): Promise<void> {
    const isWanted = said?.manager && (await this.#registry.offers(`set_description:${said.manager}`));
    if (!isWanted) return;

    const related = (this.#buildsets.get(context.buildset) ?? []).flatMap(
      (each): Said | [] => each.said ?? [],
    );
    const html = descriptionOf(context, related, this.#options.statusUrl);
    this.#tellManager('set_description', said, 'low', { html_description: html });
  }

  #tellManager(verb: string, { manager, name, number }: WorkerData, precedence: Precedence, more = {}): void {
    if (manager === undefined) return;

    const job = {
      name: `${verb}:${manager}`,
      unique: randomUUID(),
      precedence,
      data: JSON.stringify({ name, number, ...more }),
    };
    this.#link.submit(job).catch(() => undefined);
  }
}

function nodeOf({ parameters: { ZUUL_NODE: node } }: Prepared): string | undefined {
  return typeof node === 'string' || typeof node === 'number' ? String(node) : undefined;
}

function functionOf(prepared: Prepared): string {
  const name = ['build', prepared.job.gearman.name, nodeOf(prepared) ?? []].flat().join(':');
  if (/^\P{Cc}{1,512}$/u.test(name)) return name;
  throw new Error(
    `${JSON.stringify(name.slice(0, 200))} cannot name a Gearman function. Correct the job's name or ZUUL_NODE.`,
  );
}
