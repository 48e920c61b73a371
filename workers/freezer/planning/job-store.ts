import type { PlanEntry } from '../../../config/freeze/plan.ts';
import type { FrozenSecret } from '../../../config/freeze/secrets.ts';
import type { JobSecret, PlannedJob, RunnableJob } from '../../../model/job.ts';
import type { Blobs } from '../../../runtime/worker.ts';
import { Memo } from '../../caches.ts';

const MAX_REMEMBERED = 8192;
/** After this long a value is stored again, so the blob collector keeps it. The collector's grace is far longer. */
const REMEMBER_MS = 5 * 60 * 1000;

/** Stores runnable jobs as blobs. Most changes have the same jobs as the change before, and store nothing new. */
export class JobStore {
  readonly #blobs: Pick<Blobs, 'put'>;
  readonly #ids = new Memo<string>(MAX_REMEMBERED, REMEMBER_MS);

  constructor(blobs: Pick<Blobs, 'put'>) {
    this.#blobs = blobs;
  }

  async store({ planned, runnable }: PlanEntry): Promise<PlannedJob> {
    if (!runnable) return planned;

    const definition = await this.#ids.get(runnable.digest, async () => {
      const secrets = await Promise.all(runnable.secrets.map((secret) => this.#storeSecret(secret)));
      return this.#blobs.put({ ...runnable.job, secrets } satisfies RunnableJob);
    });
    return { ...planned, definition };
  }

  async #storeSecret({ json, digest, ...secret }: FrozenSecret): Promise<JobSecret> {
    return { ...secret, content: await this.#ids.get(digest, () => this.#blobs.put(json)) };
  }
}
