/** Answers the polls of a connection, from its webhooks and from comparing its forge with what it has seen. */
import type { Change } from '../../model/change.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { ALL_PROJECTS } from '../../model/work/source.ts';
import { DeferredTasks, type TaskRunner, type TaskSubject } from '../remote/polling/deferred-tasks.ts';
import { NotYet } from '../remote/requests/errors.ts';
import { isAbort } from '../remote/requests/link.ts';
import type { PollResult, Position } from '../source.ts';
import type { ChangePoller } from './comparing/poller.ts';
import { decodeDelivery, type HostedTask } from './delivery.ts';
import type { ChangeKey, ChangeReader } from './forge.ts';
import { HostedIntake, type IntakeOptions } from './intake.ts';
import { Ledger } from './ledger.ts';
import type { PollContext } from './poll-context.ts';

const UNKNOWN_PROJECTS_REST_MS = 10_000;

/** Implements `Source.lookUp`. It returns closed changes too, and throws if it cannot tell whether a change exists. */
export async function lookUp(options: IntakeOptions, targets: readonly string[]): Promise<Change[]> {
  const intake = new HostedIntake(options, new Ledger(new Map()));
  const urls = new Map<string, string | undefined>();
  for (const target of targets) urls.set(target, await intake.lookUp(target));

  return intake.notices.flatMap((notice) => {
    if (notice.kind === 'ref' || !notice.change) return [];
    const aliases = targets.filter((target) => urls.get(target) === notice.change?.url);
    return { ...notice.change, patchset: 0, aliases };
  });
}

export class HostedObserver {
  readonly #options: IntakeOptions;
  readonly #poller: ChangePoller;
  /** The deferred subjects as of the last poll, by label. */
  #deferred = new Map<string, Wait>();
  /** The tasks that the current or last poll was given and has not finished taking. */
  #pending: readonly HostedTask[] = [];

  #ledger: Ledger | undefined;

  constructor(options: IntakeOptions, poller: ChangePoller) {
    this.#poller = poller;
    this.#options = options;
  }

  /** When the signal aborts, the poll returns what it has so far. The remaining deliveries are offered again. */
  async poll(
    position: Position,
    signal: AbortSignal,
    deliveries: readonly JsonObject[] = [],
  ): Promise<PollResult> {
    const poller = this.#poller;
    this.#pending = await Promise.all(deliveries.map((delivery) => this.#taskOf(delivery)));
    for (const { project } of this.#pending) poller.noteWebhook(project);

    const withNewStatus = commitsWithNewStatus(this.#pending);
    const poll = this.#begin(position, signal);
    let restMs: number | undefined;

    try {
      for (let [task] = this.#pending; task; [task] = this.#pending) {
        await poll.deferredTasks.take(task);
        this.#pending = this.#pending.slice(1);
        signal.throwIfAborted();
      }
      await poll.deferredTasks.retryDue();
      restMs = Math.min(await this.#compare(poll), poll.deferredTasks.restMs());
    } catch (error) {
      if (!isAbort(error, signal)) throw error;
    }

    this.#deferred = poll.deferredTasks.waits();
    await this.#options.names.forgetRemoved();
    return {
      notices: poll.intake.notices,
      patch: poll.draft.patch(),
      taken: deliveries.length - this.#pending.length,
      ...(restMs !== undefined && { restMs }),
      ...(withNewStatus.length > 0 && { withNewStatus }),
      unread: await poller.unread().catch(() => [ALL_PROJECTS]),
    };
  }

  waits(): Wait[] {
    const { connection, names } = this.#options;
    return [...this.#deferred.values(), ...names.waits(connection), ...this.#poller.waits()];
  }

  /** Returns the ledger as the latest poll has left it. */
  ledger(): Ledger {
    if (this.#ledger) return this.#ledger;
    throw new NotYet('The connection has only just started.');
  }

  isLatest(change: ChangeKey & { readonly patchset: number }): boolean {
    return this.#ledger?.record(change)?.patchset === change.patchset;
  }

  /** Returns the reason why a change's events have not been read yet, if any are waiting. */
  waitOf(change: ChangeKey): Pick<Wait, 'why' | 'state'> | undefined {
    const { reader, link } = this.#options;
    const label = reader.labelOf(change);
    const isPending = this.#pending.some((task) => subjectOf(reader, task).label === label);

    return isPending
      ? { why: link.outage ?? 'They are being read.', state: 'waiting' }
      : this.#deferred.get(label);
  }

  /** Webhooks go on while the tenant file cannot be read. A connection without them has nothing to do but fail. */
  async #compare(poll: PollContext): Promise<number> {
    const { names, webhooks } = this.#options;
    return webhooks === 'none' || (await names.areKnown())
      ? this.#poller.run(poll)
      : UNKNOWN_PROJECTS_REST_MS;
  }

  /** While the tenant file cannot be read, events go on under the forge's own spelling of the project. */
  async #taskOf(stored: JsonObject): Promise<HostedTask> {
    const delivery = decodeDelivery(stored);
    const spelled = await this.#options.names.tenantSpelling(delivery.project).catch(() => undefined);
    return { ...delivery, project: spelled ?? delivery.project };
  }

  #begin(position: Position, signal: AbortSignal): PollContext {
    const { reader } = this.#options;
    const draft = new Ledger(position);
    this.#ledger = draft;
    const intake = new HostedIntake(this.#options, draft);

    const tasks: TaskRunner<HostedTask> = {
      subjectOf: (task) => subjectOf(reader, task),
      run: async (task, { waitedMs, later }) => {
        if (task.about === 'look') return this.#poller.compare(task, poll);
        if (task.about === 'look-at-refs') return this.#poller.compareRefs(task.project, poll).then(() => []);
        return intake.run(task, { waitedMs, later: [...later, ...this.#pendingBehind(task)] });
      },
      join: (earlier, later) => {
        if (earlier.about === 'refresh' && later.about === 'refresh') return later;
        if (earlier.about !== 'look' || later.about !== 'look') return undefined;
        return { ...earlier, ...later, isNew: earlier.isNew || later.isNew };
      },
    };
    const deferredTasks = new DeferredTasks(this.#options, draft, tasks, signal);
    const poll: PollContext = { intake, draft, deferredTasks, compared: new Set(), signal };
    return poll;
  }

  /** Returns the waiting tasks of the same change, and the pushes to its project. The first task is the running one. */
  #pendingBehind(task: HostedTask): HostedTask[] {
    const { reader } = this.#options;
    const { label } = subjectOf(reader, task);
    const matters = (other: HostedTask) =>
      other.about === 'ref' ? other.project === task.project : subjectOf(reader, other).label === label;
    return this.#pending.slice(1).filter(matters);
  }
}

function commitsWithNewStatus(tasks: readonly HostedTask[]): string[] {
  const commits = tasks.flatMap((task) =>
    task.about === 'commit' || task.about === 'look-at-commit' ? task.commit : [],
  );
  return [...new Set(commits)];
}

function subjectOf(reader: ChangeReader, task: HostedTask): TaskSubject {
  const { project } = task;
  if ('number' in task) return { project, label: reader.labelOf(task) };
  const label = 'commit' in task ? `${project} at ${task.commit}` : `the refs of ${project}`;
  return { project, label };
}
