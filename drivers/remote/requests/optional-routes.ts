import { LRUCache } from 'lru-cache';

import { hasStatus, ignoring } from './errors.ts';

const MAX_REMEMBERED = 10_000;
const REMEMBERED_MS = 5 * 60_000;

/**
 * Reads from routes that an edition, a version or a kind of token lacks. The forge then answers 403 or 404, just as
 * it does for a credential that is revoked or a project that is out of sight, which must not pass for "there is none".
 */
export class OptionalRoutes {
  readonly #readProject: (project: string) => Promise<unknown>;
  readonly #lacking = new LRUCache<string, true>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });

  constructor(readProject: (project: string) => Promise<unknown>) {
    this.#readProject = readProject;
  }

  /** Gives nothing only if the route is refused both before and after a good reading of its project. */
  async read<Value>(
    project: string,
    route: string,
    ask: () => Promise<Value>,
    statuses = [403, 404],
  ): Promise<Value | undefined> {
    const key = `${project} ${route}`;
    try {
      const value = await ask();
      this.#lacking.delete(key);
      return value;
    } catch (error) {
      if (!hasStatus(error, ...statuses)) throw error;
      if (this.#lacking.has(key)) return undefined;
    }

    await this.#readProject(project);
    const value = await ask().catch(ignoring(...statuses));
    if (value === undefined) this.#lacking.set(key, true);
    return value;
  }
}
