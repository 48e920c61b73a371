/** Wraps the store for workers. While it is full or has no quorum they wait, so that no change fails. */
import type { MergePlan } from '../../git/speculate.ts';
import type { KeyStorage } from '../../keys/records.ts';
import { backoffMs, sleep, systemPlatform } from '../../runtime/platform.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { isStoreFault } from '../../transport/client/streams.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import type { Recipes } from '../../workers/merger/recipes.ts';

export interface RetryingStore {
  readonly blobs: Blobs;
  readonly keys: KeyStorage;
  readonly recipes: Recipes;
}

export function retryingStore({ blobs, keys, recipes }: NatsTransport, stopping: AbortSignal): RetryingStore {
  async function retry<Value>(work: () => Promise<Value>): Promise<Value> {
    for (let failures = 0; ; failures++) {
      try {
        return await work();
      } catch (error) {
        if (stopping.aborted || !isStoreFault(error)) throw error;
        await sleep(systemPlatform, backoffMs(failures), stopping);
      }
    }
  }

  return {
    blobs: {
      put: (value) => retry(() => blobs.put(value)),
      get: (id) => retry(() => blobs.get(id)),
    },
    keys: {
      read: (path) => retry(() => keys.read(path)),
      write: (path, record, revision) => retry(() => keys.write(path, record, revision)),
      list: () => retry(() => keys.list()),
    },
    recipes: {
      read: (commit) => retry(() => recipes.read(commit) as Promise<MergePlan | undefined>),
      write: (commit, plan) => retry(() => recipes.write(commit, plan)),
    },
  };
}
