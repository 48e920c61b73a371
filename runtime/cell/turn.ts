import type { ActorFailed, Behavior } from '../actor.ts';
import { backlogOf, cellOf, cellOfInbox, kindOf } from '../address.ts';
import type { Envelope, OutboxEntry, TraceEvent } from '../envelope.ts';
import type { RuntimeFact } from '../observer.ts';
import type { Write } from '../table.ts';
import { createContext, envelopeCausedBy, type Effects, type LogLine, type Observation } from './context.ts';
import type { ActorHost } from './host.ts';
import { isRetryDeadLetter } from './inspection.ts';
import { decideAnswer, forgetRetries, isRequestAgain, reopenRequest, type RetryServices } from './retries.ts';
import { actorTables, cellTables, type CellTables } from './runtime-tables.ts';

/** How many dead letters a cell keeps. */
export const KEPT_DEAD_LETTERS = 100;

export interface TurnOptions extends RetryServices {
  readonly cell: string;
  readonly host: ActorHost;
  readonly behaviors: ReadonlyMap<string, Behavior>;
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
  readonly #options: TurnOptions;
  readonly #tables: CellTables;
  readonly #nowMs: number;
  readonly #sendsByInbox = new Map<string, Envelope[]>();
  readonly #requests: Envelope[] = [];
  readonly #traces: TraceEvent[] = [];
  readonly #logLines: LogLine[] = [];
  readonly #observations: Observation[] = [];
  #delivered = 0;

  constructor(options: TurnOptions) {
    this.#options = options;
    this.#tables = cellTables(options.store);
    this.#nowMs = options.platform.nowMs();
  }

  async deliver(envelope: Envelope): Promise<void> {
    const { cell, store, host, platform } = this.#options;
    const actor = envelope.to;
    if (actor !== cell && !store.has(actor)) return;
    if (isRetryDeadLetter(envelope.message)) return this.#retryDeadLetter(envelope.message.id);
    if (isRequestAgain(envelope.message)) {
      const request = reopenRequest(store, envelope.message);
      if (request) this.#requests.push(request);
      return;
    }

    this.#delivered++;
    this.#traces.push({ envelope, timeMs: this.#nowMs });

    const decision = decideAnswer(this.#options, envelope, this.#nowMs);
    if (decision.action === 'withhold') return;
    if (decision.action === 'give-up') this.#keepDeadLetter(decision.request, decision.reason);

    const { context, effects } = createContext(store, platform, envelope, this.#nowMs);
    const crash = await host.deliver(envelope.message, context);

    if (crash) await this.#onCrash(envelope, crash);
    else this.#applyEffects(actor, effects);
  }

  /** Puts what the actors have sent into the mailbox and the outbox, and returns what is to be committed. */
  finish(): TurnResult {
    const { cell, store } = this.#options;
    const { mailbox, outbox, sent } = this.#tables;
    const outgoing: [string, OutboxEntry][] = [];

    for (const [destination, envelopes] of this.#sendsByInbox) {
      if (destination === cell) {
        mailbox.set([...mailbox.get(), ...envelopes]);
        continue;
      }

      const number = (sent.get(destination) ?? 0) + 1;
      // A sender's packets to a cell's inbox and to its backlog are numbered separately.
      const sender = destination === cellOfInbox(destination) ? cell : backlogOf(cell);
      const packet = { kind: 'parcel', sender, number, envelopes } as const;
      sent.set(destination, number);
      outgoing.push([`${destination} ${number}`, { kind: 'mail', cell: destination, parcel: packet }]);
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

  #applyEffects(actor: string, effects: Effects): void {
    for (const envelope of effects.sends) this.#send(envelope);
    for (const request of effects.requests) this.#requests.push(request);
    for (const line of effects.logLines) this.#logLines.push(line);
    for (const observation of effects.observations) this.#observations.push(observation);

    if (effects.stopped) {
      this.#options.host.stop(actor);
      forgetRetries(this.#options.store, actor);
    }
  }

  #send(envelope: Envelope): void {
    const { cell, behaviors } = this.#options;
    const other = cellOf(envelope.to);
    const mayWait = other !== cell && behaviors.get(kindOf(envelope.to))?.backlog?.holds(envelope.message);

    const destination = mayWait ? backlogOf(other) : other;
    const envelopes = this.#sendsByInbox.get(destination) ?? [];
    envelopes.push(envelope);
    this.#sendsByInbox.set(destination, envelopes);
  }

  async #retryDeadLetter(id: string): Promise<void> {
    const { deadLetters } = this.#tables;
    const found = deadLetters.entries().find(([, { envelope }]) => envelope.id === id);
    if (!found) return;

    deadLetters.delete(found[0]);
    await this.deliver(found[1].envelope);
  }

  /** Keeps the message that a handler threw on as a dead letter, and notifies the actor's parent. */
  async #onCrash(envelope: Envelope, crash: Error): Promise<void> {
    const { platform } = this.#options;
    const { to: actor, message } = envelope;
    const reason = crash.message;
    this.#keepDeadLetter(envelope, reason, crash.stack);

    // A root that crashes while handling a crash has nobody left to notify.
    const parent = this.#supervisorOf(actor);
    if (parent === actor && message.type === 'actor-failed') return;

    const notice: ActorFailed = { type: 'actor-failed', actor, message, reason };
    const toParent = envelopeCausedBy(platform, envelope, parent, notice);

    // A root is notified at once, so that it handles no later message before it has made up for the lost one.
    if (parent === actor) await this.deliver(toParent);
    else this.#send(toParent);
  }

  /** The root stands in for a parent that has stopped. */
  #supervisorOf(actor: string): string {
    const { cell, store } = this.#options;
    const parent = actorTables(store, actor).parent.get();
    return parent !== undefined && store.has(parent) ? parent : cell;
  }

  #keepDeadLetter(envelope: Envelope, reason: string, detail = reason): void {
    const { deadLetters, deadLetterCount } = this.#tables;
    const { id, to: actor, message, event } = envelope;

    const index = String(deadLetterCount.get() % KEPT_DEAD_LETTERS);
    deadLetters.set(index, { envelope, reason, timeMs: this.#nowMs });
    deadLetterCount.set(deadLetterCount.get() + 1);

    const text = `Dead letter ${id} (${message.type}): ${detail}`;
    this.#logLines.push({ level: 'error', actor, event, text });
    this.#observations.push({ fact: { type: 'dead-letter' } satisfies RuntimeFact, event });
  }
}
