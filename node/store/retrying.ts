/** The store as workers see it. One that is full or has no quorum makes them wait, and fails no change. */
import type { MergePlan } from '../../git/speculate.ts';
import type { KeyStorage } from '../../keys/records.ts';
import { backoffMs, sleep, systemPlatform } from '../../runtime/platform.ts';
import type { Blobs } from '../../runtime/worker.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import { isStoreFault } from '../../transport/client/streams.ts';
import type { Recipes } from '../../workers/merger/recipes.ts';

export interface PatientStore {
  readonly blobs: Blobs;
  readonly keys: KeyStorage;
  readonly recipes: Recipes;
}

export function patientStore({ blobs, keys, recipes }: NatsTransport, stopping: AbortSignal): PatientStore {
  async function persist<Value>(work: () => Promise<Value>): Promise<Value> {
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
      put: (value) => persist(() => blobs.put(value)),
      get: (id) => persist(() => blobs.get(id)),
    },
    keys: {
      read: (path) => persist(() => keys.read(path)),
      write: (path, record, revision) => persist(() => keys.write(path, record, revision)),
      list: () => persist(() => keys.list()),
    },
    recipes: {
      read: (commit) => persist(() => recipes.read(commit) as Promise<MergePlan | undefined>),
      write: (commit, plan) => persist(() => recipes.write(commit, plan)),
    },
  };
}
