/**
 * Keeps what a poll could not do for one change, so that the rest of the connection goes on and nothing is lost.
 * It lies in the position, which is stored in the same step that drops the webhooks from which it came.
 */
import type { Logger } from 'pino';

import { failureOf } from '../../../model/faults/failure.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import type { Draft } from './draft.ts';
import { NotYet } from '../requests/errors.ts';
import { isAbort, type Link } from '../requests/link.ts';
import { msUntilDue, scheduleAfter, untried, type Schedule } from './retry-schedule.ts';

/** With more, the oldest that is set aside is dropped. If none is, the connection waits. */
export const MAX_DEFERRED_SUBJECTS = 1000;

/** With more for one subject, the oldest is dropped. */
const MAX_ERRANDS = 100;

const INDEX = 'deferred';

/** What an errand is about. The errands of one subject are done in the order in which they came. */
export interface Subject {
  /** Such as `org/app!12`. */
  readonly label: string;
  readonly project?: string;
}

export interface Turn<Errand> {
  /** How long ago the errand was first tried. */
  readonly waitedMs: number;
  /** The errands that wait behind it for the same subject. */
  readonly later: readonly Errand[];
}

export interface Errands<Errand> {
  subjectOf(errand: Errand): Subject;
  /** If it throws, it can be run again. It may give further errands, which are then taken. */
  run(errand: Errand, turn: Turn<Errand>): Promise<readonly Errand[]>;
  /** The one errand that does the work of both, if there is one. */
  join?(earlier: Errand, later: Errand): Errand | undefined;
}

export interface DeferralOptions {
  readonly connection: string;
  readonly link: Link;
  readonly log: Logger;
}

interface Queued<Errand> {
  readonly errand: Errand;
  readonly sinceMs: number;
}

interface Deferred<Errand> extends Subject {
  readonly queue: readonly Queued<Errand>[];
  readonly schedule: Schedule;
}

/** It lasts for one poll. Errands are stored as JSON. */
export class Deferrals<Errand> {
  readonly #options: DeferralOptions;
  readonly #draft: Draft;
  readonly #errands: Errands<Errand>;
  readonly #signal: AbortSignal;

  constructor(options: DeferralOptions, draft: Draft, errands: Errands<Errand>, signal: AbortSignal) {
    this.#options = options;
    this.#draft = draft;
    this.#errands = errands;
    this.#signal = signal;
  }

  /**
   * Does the errand after those of its subject, or keeps it. If it throws, because the signal has aborted during an
   * outage, the errand is neither done nor kept.
   */
  async take(errand: Errand): Promise<void> {
    const subject = this.#errands.subjectOf(errand);
    await this.#waitForRoom(subject);

    if (this.#get(subject.label)) {
      this.#keep(errand);
      return this.#work(subject.label).catch(this.#unlessAborted);
    }

    const sinceMs = Date.now();
    const outcome = await this.#try(subject, { errand, sinceMs }, []);
    if ('further' in outcome) return this.#takeAll(outcome.further);

    const schedule = this.#plan(subject, outcome, undefined);
    if (schedule) this.#put({ ...subject, queue: [{ errand, sinceMs }], schedule });
  }

  async retryDue(): Promise<void> {
    for (const { label, schedule } of this.#all()) {
      this.#signal.throwIfAborted();
      if (msUntilDue(schedule) === 0) await this.#work(label);
    }
  }

  /** The errands that are kept for a subject. */
  keptFor(label: string): Errand[] {
    return this.#get(label)?.queue.map(({ errand }) => errand) ?? [];
  }

  /** How long until `retryDue` has something to do. */
  restMs(): number {
    return Math.min(...this.#all().map(({ schedule }) => msUntilDue(schedule)));
  }

  /** By the label of their subject. */
  waits(): Map<string, Wait> {
    const { connection } = this.#options;
    return new Map(this.#all().map((deferred) => [deferred.label, waitOf(connection, deferred)]));
  }

  readonly #unlessAborted = (error: unknown): void => {
    if (!this.#signal.aborted) throw error;
  };

  /** The errand that gave these is done, so those that an outage cuts off are kept. */
  async #takeAll(errands: readonly Errand[]): Promise<void> {
    for (const errand of errands) {
      if (this.#signal.aborted) this.#keep(errand);
      else {
        await this.take(errand).catch((error: unknown) => {
          this.#unlessAborted(error);
          this.#keep(errand);
        });
      }
    }
  }

  /** Goes through a subject's errands until one fails. */
  async #work(label: string): Promise<void> {
    for (let deferred = this.#get(label); deferred; deferred = this.#get(label)) {
      const [first, ...rest] = deferred.queue;
      if (!first) return this.#remove(label);

      const outcome = await this.#try(deferred, first, rest);
      if (!('further' in outcome)) return this.#postpone(deferred, outcome);

      // The next errand gets tries of its own.
      if (rest.length > 0) this.#put({ ...deferred, queue: rest, schedule: untried() });
      else this.#remove(label);

      await this.#takeAll(outcome.further);
      if (outcome.further.some((errand) => this.#errands.subjectOf(errand).label === label)) return;
    }
  }

  async #try(
    { project }: Subject,
    { errand, sinceMs }: Queued<Errand>,
    rest: readonly Queued<Errand>[],
  ): Promise<{ further: readonly Errand[] } | { error: unknown }> {
    const { link } = this.#options;
    const later = rest.map((queued) => queued.errand);
    const run = () => this.#errands.run(errand, { waitedMs: Math.abs(Date.now() - sinceMs), later });

    try {
      return { further: await link.persist({ name: 'poll', project }, run, this.#signal) };
    } catch (error) {
      if (link.signal.aborted || isAbort(error, this.#signal)) throw error;
      return { error };
    }
  }

  /** A try that a new event has brought forward is not counted, or a burst of events would use them all up. */
  #postpone(deferred: Deferred<Errand>, outcome: { error: unknown }): void {
    if (msUntilDue(deferred.schedule) > 0) return;

    const schedule = this.#plan(deferred, outcome, deferred.schedule);
    if (schedule) this.#put({ ...deferred, schedule });
    else this.#remove(deferred.label);
  }

  /** Gives nothing once the subject has been failing for as long as anything is waited for. */
  #plan(
    { label }: Subject,
    { error }: { error: unknown },
    before: Schedule | undefined,
  ): Schedule | undefined {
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

  /** Puts the errand behind those of its subject, without trying it. */
  #keep(errand: Errand): void {
    const subject = this.#errands.subjectOf(errand);
    const deferred = this.#get(subject.label) ?? { ...subject, queue: [], schedule: untried() };

    const last = deferred.queue.at(-1);
    const joined = last && this.#errands.join?.(last.errand, errand);
    const queue =
      last && joined
        ? deferred.queue.with(-1, { ...last, errand: joined })
        : [...deferred.queue, { errand, sinceMs: Date.now() }];

    if (queue.length > MAX_ERRANDS) {
      this.#options.log.error(
        `Over ${MAX_ERRANDS} events wait for ${subject.label}, so the oldest is dropped.`,
      );
    }
    this.#put({ ...deferred, queue: queue.slice(-MAX_ERRANDS) });
  }

  async #waitForRoom({ label }: Subject): Promise<void> {
    while (this.#labels().length >= MAX_DEFERRED_SUBJECTS && !this.#get(label)) {
      const oldest = this.#all().find(({ schedule }) => schedule.laterTries !== undefined);
      if (oldest) {
        this.#options.log.error(
          `Too many changes are set aside, so the events of ${oldest.label} are dropped.`,
        );
        this.#remove(oldest.label);
      } else {
        await this.#options.link.pause(this.restMs(), this.#signal);
        await this.retryDue();
      }
    }
  }

  /** An index spares each poll a search of the whole position. */
  #labels(): string[] {
    return this.#draft.get<string[]>(INDEX) ?? [];
  }

  #all(): Deferred<Errand>[] {
    return this.#labels().flatMap((label) => this.#get(label) ?? []);
  }

  #get(label: string): Deferred<Errand> | undefined {
    return this.#draft.get(`${INDEX} ${label}`);
  }

  #put(deferred: Deferred<Errand>): void {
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
