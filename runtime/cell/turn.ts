import type { ActorFailed, Behavior } from '../actor.ts';
import { backlogOf, cellOf, cellOfInbox, kindOf } from '../address.ts';
import { createContext, envelopeCausedBy, type Effects, type LogLine, type Observation } from './context.ts';
import type { Envelope, OutboxEntry, TraceEvent } from '../envelope.ts';
import type { ActorHost } from './host.ts';
import { isRetryDeadLetter } from './inspection.ts';
import { actorTables, cellLedger, type CellTables } from './runtime-tables.ts';
import type { RuntimeFact } from '../observer.ts';
import type { Platform } from '../platform.ts';
import { isRequestAgain, Retries, type RequestAgain, type RetryRules } from './retries.ts';
import type { Store, Write } from './store.ts';

/** How many dead letters a cell keeps. */
export const KEPT_DEAD_LETTERS = 100;

export interface TurnOptions {
  readonly cell: string;
  readonly store: Store;
  readonly host: ActorHost;
  readonly behaviors: ReadonlyMap<string, Behavior>;
  readonly platform: Platform;
  readonly retryRules?: RetryRules;
}

/** What to commit, and what may leave the cell once that is done. */
export interface TurnResult {
  readonly writes: readonly Write[];
  readonly outgoing: readonly (readonly [key: string, OutboxEntry])[];
  readonly traces: readonly TraceEvent[];
  readonly logLines: readonly LogLine[];
  readonly observations: readonly Observation[];
  readonly delivered: number;
}

/** Runs messages through a cell's actors, in memory. It does no I/O. */
export class Turn {
  readonly #setting: TurnOptions;
  readonly #ledger: CellTables;
  readonly #retries: Retries;
  readonly #nowMs: number;
  readonly #sendsByInbox = new Map<string, Envelope[]>();
  readonly #requests: Envelope[] = [];
  readonly #traces: TraceEvent[] = [];
  readonly #logLines: LogLine[] = [];
  readonly #observations: Observation[] = [];
  #delivered = 0;

  constructor(setting: TurnOptions) {
    this.#setting = setting;
    this.#ledger = cellLedger(setting.store);
    this.#retries = new Retries(setting.store, setting.platform, setting.retryRules);
    this.#nowMs = setting.platform.nowMs();
  }

  async deliver(envelope: Envelope): Promise<void> {
    const { cell, store, host, behaviors, platform } = this.#setting;
    const actor = envelope.to;
    if (actor !== cell && !store.has(actor)) return;
    if (isRetryDeadLetter(envelope.message)) return this.#revive(envelope.message.id);
    if (isRequestAgain(envelope.message)) return this.#requestAgain(envelope.message);

    this.#delivered++;
    this.#traces.push({ envelope, timeMs: this.#nowMs });

    const fate = this.#retries.decide(envelope, this.#nowMs);
    if (fate.action === 'withhold') return;
    if (fate.action === 'give-up') this.#keepDeadLetter(fate.request, fate.reason);

    const { context, effects } = createContext(store, platform, envelope, this.#nowMs);
    const rollBack = store.savepoint();

    const failure = await host.deliver(actor, () => {
      const behavior = behaviors.get(kindOf(actor));
      if (!behavior) throw new Error(`There is no kind of actor called ${kindOf(actor)}.`);
      behavior.receive(behavior.state(store.storageOf(actor)), envelope.message, context);
    });

    if (failure) {
      rollBack();
      await this.#bury(envelope, failure);
    } else {
      this.#keep(actor, effects);
    }
  }

  finish(): TurnResult {
    const { cell, store } = this.#setting;
    const { mailbox, outbox, sent } = this.#ledger;
    const outgoing: [string, OutboxEntry][] = [];

    for (const [destination, envelopes] of this.#sendsByInbox) {
      if (destination === cell) {
        mailbox.set([...mailbox.get(), ...envelopes]);
        continue;
      }

      const number = (sent.get(destination) ?? 0) + 1;
      // A sender's parcels to each of the two inboxes are numbered apart.
      const sender = destination === cellOfInbox(destination) ? cell : backlogOf(cell);
      const parcel = { kind: 'parcel', sender, number, envelopes } as const;
      sent.set(destination, number);
      outgoing.push([`${destination} ${number}`, { kind: 'mail', cell: destination, parcel }]);
    }

    for (const envelope of this.#requests) {
      outgoing.push([envelope.id, { kind: 'request', envelope }]);
      this.#traces.push({ envelope, timeMs: this.#nowMs });
    }

    for (const [key, entry] of outgoing) outbox.set(key, entry);
    return {
      writes: store.takeWrites(),
      outgoing,
      traces: this.#traces,
      logLines: this.#logLines,
      observations: this.#observations,
      delivered: this.#delivered,
    };
  }

  #keep(actor: string, effects: Effects): void {
    for (const envelope of effects.sends) this.#send(envelope);
    for (const request of effects.requests) this.#requests.push(request);
    for (const line of effects.logLines) this.#logLines.push(line);
    for (const observation of effects.observations) this.#observations.push(observation);

    if (effects.stopped) {
      this.#setting.store.remove(actor);
      this.#setting.host.release(actor);
      this.#retries.forget(actor);
    }
  }

  #send(envelope: Envelope): void {
    const { cell, behaviors } = this.#setting;
    const other = cellOf(envelope.to);
    const mayWait = other !== cell && behaviors.get(kindOf(envelope.to))?.backlog?.holds(envelope.message);

    const destination = mayWait ? backlogOf(other) : other;
    const envelopes = this.#sendsByInbox.get(destination) ?? [];
    envelopes.push(envelope);
    this.#sendsByInbox.set(destination, envelopes);
  }

  #requestAgain(timer: RequestAgain): void {
    const request = this.#retries.reopen(timer);
    if (request) this.#requests.push(request);
  }

  async #revive(id: string): Promise<void> {
    const { deadLetters } = this.#ledger;
    const found = deadLetters.entries().find(([, { envelope }]) => envelope.id === id);
    if (!found) return;

    deadLetters.delete(found[0]);
    await this.deliver(found[1].envelope);
  }

  /** Keeps a message that its handler threw on, and tells the actor's parent. */
  async #bury(envelope: Envelope, failure: Error): Promise<void> {
    const { platform } = this.#setting;
    const { to: actor, message } = envelope;
    const reason = failure.message;
    this.#keepDeadLetter(envelope, reason, failure.stack);

    // A root that fails at handling a failure has nobody left to tell.
    const parent = this.#supervisorOf(actor);
    if (parent === actor && message.type === 'actor-failed') return;

    const notice: ActorFailed = { type: 'actor-failed', actor, message, reason };
    const toParent = envelopeCausedBy(platform, envelope, parent, notice);

    // A root hears at once, so that it handles no later message before it has made up for the lost one.
    if (parent === actor) await this.deliver(toParent);
    else this.#send(toParent);
  }

  /** The root stands in for a parent that has stopped. */
  #supervisorOf(actor: string): string {
    const { cell, store } = this.#setting;
    const parent = actorTables(store, actor).parent.get();
    return parent !== undefined && store.has(parent) ? parent : cell;
  }

  #keepDeadLetter(envelope: Envelope, reason: string, detail = reason): void {
    const { deadLetters, deadLetterCount } = this.#ledger;
    const { id, to: actor, message, event } = envelope;

    deadLetters.set(String(deadLetterCount.get() % KEPT_DEAD_LETTERS), {
      envelope,
      reason,
      timeMs: this.#nowMs,
    });
    deadLetterCount.set(deadLetterCount.get() + 1);

    this.#logLines.push({
      level: 'error',
      actor,
      event,
      text: `Dead letter ${id} (${message.type}): ${detail}`,
    });
    this.#observations.push({ fact: { type: 'dead-letter' } satisfies RuntimeFact, event });
  }
}
