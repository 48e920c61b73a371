/**
 * Keeps the tasks that a poll could not finish for one change, so that the rest of the connection goes on and nothing
 * is lost. They are kept in the position, which is stored in the same step that drops the webhooks they came from.
 */
import type { Logger } from 'pino';

import { failureOf } from '../../../model/faults/failure.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import { NotYet } from '../requests/errors.ts';
import { isAbort, type ServerLink } from '../requests/link.ts';
import type { PositionDraft } from './draft.ts';
import { msUntilDue, scheduleAfter, untried, type RetrySchedule } from './retry-schedule.ts';

/** At this limit the oldest subject that is set aside is dropped. If none is set aside, the connection waits. */
export const MAX_DEFERRED_SUBJECTS = 1000;

/** When more tasks than this wait for one subject, the oldest is dropped. */
const MAX_TASKS = 100;

const INDEX = 'deferred';

/** What a task is about. The tasks of one subject run in the order in which they came. */
export interface TaskSubject {
  /** The label identifies the subject, as in `org/app!12`. */
  readonly label: string;
  readonly project?: string;
}

export interface TaskContext<Task> {
  /** How long ago the task was first tried. */
  readonly waitedMs: number;
  /** The tasks that wait behind this one for the same subject. */
  readonly later: readonly Task[];
}

export interface TaskRunner<Task> {
  subjectOf(task: Task): TaskSubject;
  /** Runs a task and returns any follow-up tasks. A task that has thrown must be safe to run again. */
  run(task: Task, context: TaskContext<Task>): Promise<readonly Task[]>;
  /** Returns a single task that does the work of both, if there is one. */
  join?(earlier: Task, later: Task): Task | undefined;
}

export interface PollingOptions {
  readonly connection: string;
  readonly link: ServerLink;
  readonly log: Logger;
}

interface Queued<Task> {
  /** The task is stored under this key, so the key must not be renamed. */
  readonly errand: Task;
  readonly sinceMs: number;
}

interface Deferred<Task> extends TaskSubject {
  readonly queue: readonly Queued<Task>[];
  readonly schedule: RetrySchedule;
}

type Outcome<Task> = { followUps: readonly Task[] } | { error: unknown };

/** An instance lasts for one poll. Tasks are stored as JSON. */
export class DeferredTasks<Task> {
  readonly #options: PollingOptions;
  readonly #draft: PositionDraft;
  readonly #runner: TaskRunner<Task>;
  readonly #signal: AbortSignal;

  constructor(options: PollingOptions, draft: PositionDraft, runner: TaskRunner<Task>, signal: AbortSignal) {
    this.#options = options;
    this.#draft = draft;
    this.#runner = runner;
    this.#signal = signal;
  }

  /**
   * Runs the task after the earlier ones of its subject, or stores it for later. If this throws, because the signal
   * aborted during an outage, the task has been neither run nor stored.
   */
  async take(task: Task): Promise<void> {
    const subject = this.#runner.subjectOf(task);
    await this.#waitForRoom(subject);

    if (this.#get(subject.label)) {
      this.#store(task);
      return this.#runQueue(subject.label).catch(this.#unlessAborted);
    }

    const queued = { errand: task, sinceMs: Date.now() };
    const outcome = await this.#try(subject, queued, []);
    if ('followUps' in outcome) return this.#takeAll(outcome.followUps);

    const schedule = this.#scheduleRetry(subject.label, outcome.error);
    if (schedule) this.#put({ ...subject, queue: [queued], schedule });
  }

  async retryDue(): Promise<void> {
    for (const { label, schedule } of this.#all()) {
      this.#signal.throwIfAborted();
      if (msUntilDue(schedule) === 0) await this.#runQueue(label);
    }
  }

  /** Returns the tasks that are stored for a subject. */
  storedFor(label: string): Task[] {
    return this.#get(label)?.queue.map((queued) => queued.errand) ?? [];
  }

  /** Returns the time until `retryDue` has something to do. */
  restMs(): number {
    return Math.min(...this.#all().map(({ schedule }) => msUntilDue(schedule)));
  }

  /** Returns what the status shows for each deferred subject, by label. */
  waits(): Map<string, Wait> {
    const { connection } = this.#options;
    return new Map(this.#all().map((deferred) => [deferred.label, waitOf(connection, deferred)]));
  }

  readonly #unlessAborted = (error: unknown): void => {
    if (!this.#signal.aborted) throw error;
  };

  /** The task that produced these follow-ups is done, so any that an outage cuts off must be stored. */
  async #takeAll(followUps: readonly Task[]): Promise<void> {
    for (const task of followUps) {
      try {
        this.#signal.throwIfAborted();
        await this.take(task);
      } catch (error) {
        this.#unlessAborted(error);
        this.#store(task);
      }
    }
  }

  /** Runs a subject's tasks in order until one fails. */
  async #runQueue(label: string): Promise<void> {
    for (let deferred = this.#get(label); deferred; deferred = this.#get(label)) {
      const [first, ...rest] = deferred.queue;
      if (!first) return this.#remove(label);

      const outcome = await this.#try(deferred, first, rest);
      if (!('followUps' in outcome)) return this.#postpone(deferred, outcome.error);

      // The next task starts with a fresh retry schedule.
      if (rest.length > 0) this.#put({ ...deferred, queue: rest, schedule: untried() });
      else this.#remove(label);

      await this.#takeAll(outcome.followUps);
      if (outcome.followUps.some((task) => this.#runner.subjectOf(task).label === label)) return;
    }
  }

  async #try({ project }: TaskSubject, first: Queued<Task>, rest: Queued<Task>[]): Promise<Outcome<Task>> {
    const { link } = this.#options;
    const later = rest.map((queued) => queued.errand);
    const run = () =>
      this.#runner.run(first.errand, { waitedMs: Math.abs(Date.now() - first.sinceMs), later });

    try {
      return { followUps: await link.attemptThroughOutage({ name: 'poll', project }, run, this.#signal) };
    } catch (error) {
      if (link.signal.aborted || isAbort(error, this.#signal)) throw error;
      return { error };
    }
  }

  /** A try that a new event brought forward is not counted, or a burst of events would use up all the tries. */
  #postpone(deferred: Deferred<Task>, error: unknown): void {
    if (msUntilDue(deferred.schedule) > 0) return;

    const schedule = this.#scheduleRetry(deferred.label, error, deferred.schedule);
    if (schedule) this.#put({ ...deferred, schedule });
    else this.#remove(deferred.label);
  }

  /** Logs the failure and schedules the next try. Returns undefined once the subject has been failing for too long. */
  #scheduleRetry(label: string, error: unknown, before?: RetrySchedule): RetrySchedule | undefined {
    const { log } = this.#options;
    const failure = failureOf(error);
    const schedule = scheduleAfter(failure, before);

    if (!schedule)
      log.error(`The events of ${label} are dropped, since it still cannot be read. ${failure.reason}`);
    else if (schedule.laterTries === 1)
      log.error(`${label} cannot be read, and is set aside. ${failure.reason}`);
    else if (schedule.retry.failures === 1 && !(error instanceof NotYet)) {
      log.warn(`${label} cannot be read, and will be tried again. ${failure.reason}`);
    }
    return schedule;
  }

  /** Queues the task behind the others of its subject, without trying it. */
  #store(task: Task): void {
    const { log } = this.#options;
    const subject = this.#runner.subjectOf(task);
    const deferred = this.#get(subject.label) ?? { ...subject, queue: [], schedule: untried() };

    const last = deferred.queue.at(-1);
    const joined = last && this.#runner.join?.(last.errand, task);
    const queue =
      last && joined
        ? deferred.queue.with(-1, { ...last, errand: joined })
        : [...deferred.queue, { errand: task, sinceMs: Date.now() }];

    if (queue.length > MAX_TASKS) {
      log.error(`Over ${MAX_TASKS} events wait for ${subject.label}, so the oldest is dropped.`);
    }
    this.#put({ ...deferred, queue: queue.slice(-MAX_TASKS) });
  }

  async #waitForRoom({ label }: TaskSubject): Promise<void> {
    const { link, log } = this.#options;
    while (this.#labels().length >= MAX_DEFERRED_SUBJECTS && !this.#get(label)) {
      const oldest = this.#all().find(({ schedule }) => schedule.laterTries !== undefined);
      if (oldest) {
        log.error(`Too many changes are set aside, so the events of ${oldest.label} are dropped.`);
        this.#remove(oldest.label);
      } else {
        await link.pause(this.restMs(), this.#signal);
        await this.retryDue();
      }
    }
  }

  /** The labels are kept in an index, so that a poll need not search the whole position. */
  #labels(): string[] {
    return this.#draft.get<string[]>(INDEX) ?? [];
  }

  #all(): Deferred<Task>[] {
    return this.#labels().flatMap((label) => this.#get(label) ?? []);
  }

  #get(label: string): Deferred<Task> | undefined {
    return this.#draft.get(`${INDEX} ${label}`);
  }

  #put(deferred: Deferred<Task>): void {
    this.#draft.set(`${INDEX} ${deferred.label}`, deferred);
    this.#draft.set(INDEX, [...new Set([...this.#labels(), deferred.label])]);
  }

  #remove(label: string): void {
    const others = this.#labels().filter((other) => other !== label);
    this.#draft.set(`${INDEX} ${label}`, undefined);
    this.#draft.set(INDEX, others.length > 0 ? others : undefined);
  }
}

function waitOf(connection: string, { label, project, schedule }: Deferred<unknown>): Wait {
  return {
    what: `Reading ${label}`,
    why: schedule.retry.reason,
    state: schedule.laterTries === undefined ? 'waiting' : 'set-aside',
    sinceMs: schedule.retry.sinceMs,
    connection,
    ...(project !== undefined && { project }),
  };
}
