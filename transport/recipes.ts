import { readStored } from './client/reader.ts';
import { lastMessage, STREAMS, type Nats } from './client/streams.ts';
import { subjects } from './client/subjects.ts';
import { decode, encode } from './codec.ts';

interface Stored {
  readonly commit: string;
  readonly recipe: unknown;
}

/** How each speculative commit was made, so that a node which lacks it can make it again. */
export interface RecipeStore {
  read(commit: string): Promise<unknown>;
  write(commit: string, recipe: unknown): Promise<void>;
  list(): AsyncIterable<Stored>;
}

export function natsRecipes(nats: Nats): RecipeStore {
  return {
    async read(commit) {
      const message = await lastMessage(nats, STREAMS.recipes, subjects.recipe(commit));
      return message && (decode(message.data) as Stored).recipe;
    },

    async write(commit, recipe) {
      await nats.client.publish(subjects.recipe(commit), encode({ commit, recipe } satisfies Stored));
    },

    async *list() {
      for await (const { data } of readStored(nats, { stream: STREAMS.recipes, subject: 'sluice.>' }))
        yield decode(data) as Stored;
    },
  };
}
