import type { Context, LogFields } from '../actor.ts';
import { cellOf, childAddress, type Message } from '../address.ts';
import type { Envelope } from '../envelope.ts';
import type { Platform } from '../platform.ts';
import { actorTables } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

export interface LogLine {
  readonly level: 'info' | 'warn' | 'error';
  readonly actor: string;
  readonly event?: string;
  readonly text: string;
  readonly about?: LogFields;
}

export interface Observation {
  readonly fact: Message;
  readonly event?: string;
}

/** What one handler did, beside changing the store. */
export interface Effects {
  readonly sends: Envelope[];
  readonly requests: Envelope[];
  readonly logLines: LogLine[];
  readonly observations: Observation[];
  stopped: boolean;
}

/** Makes the envelope for a message that is sent while another is handled. */
export function envelopeCausedBy(
  platform: Platform,
  cause: Envelope,
  to: string,
  message: Message,
  event = cause.event,
): Envelope {
  // The last 64 bits are plenty to tell messages apart, and every record carries many ids.
  const id = platform.randomId().slice(-16);
  const ofOtherEvent = event !== cause.event && cause.event !== undefined && { causeEvent: cause.event };
  return { id, cause: cause.id, ...ofOtherEvent, event, from: cause.to, to, message };
}

/** Makes the context in which an actor handles one envelope. The context collects the handler's effects. */
export function createContext(
  store: CellStore,
  platform: Platform,
  envelope: Envelope,
  nowMs: number,
): { context: Context<Message>; effects: Effects } {
  const self = envelope.to;
  const { timers, openRequests } = actorTables(store, self);
  const effects: Effects = { sends: [], requests: [], logLines: [], observations: [], stopped: false };

  const context: Context<Message> = {
    self,
    nowMs,
    newId: () => platform.randomId(),

    send(to, message, event) {
      effects.sends.push(envelopeCausedBy(platform, envelope, to, message, event));
    },

    request(queue, message, event) {
      const request = envelopeCausedBy(platform, envelope, queue, message, event);
      openRequests.set(request.id, true);
      effects.requests.push(request);
    },

    publish(log, message) {
      effects.requests.push(envelopeCausedBy(platform, envelope, log, message));
    },

    spawn(kind, name, given) {
      const child = childAddress(cellOf(self), kind, name);
      if (store.has(child)) throw new Error(`The actor ${child} exists already.`);

      actorTables(store, child).parent.set(self);
      store.storageOf(child).given().set(given);
      return child;
    },

    setTimer(name, delayMs, message) {
      const reminder = envelopeCausedBy(platform, envelope, self, message);
      timers.set(name, { atMs: nowMs + delayMs, delayMs, envelope: reminder });
    },

    cancelTimer: (name) => timers.delete(name),

    log(level, text, event = envelope.event, about) {
      effects.logLines.push({ level, actor: self, event, text, about });
    },

    observe(fact, event = envelope.event) {
      effects.observations.push({ fact, event });
    },

    stop() {
      effects.stopped = true;
    },
  };

  return { context, effects };
}
