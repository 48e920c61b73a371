import type { Cancel } from '../runtime/platform.ts';
import { subscribe } from './client/listen.ts';
import type { Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

/**
 * How nodes describe themselves to each other. Descriptions are not stored, and no cell's ownership depends on them.
 */
export interface Presence {
  announce(description: unknown): void;
  listen(onDescription: (description: unknown) => void): Cancel;
}

export function natsPresence(nats: Nats): Presence {
  return {
    announce(description) {
      if (!nats.connection.isClosed()) nats.connection.publish(subjects.presence, encode(description));
    },
    listen: (onDescription) =>
      subscribe(nats, subjects.presence, {}, ({ data }) => onDescription(decode(data))),
  };
}
