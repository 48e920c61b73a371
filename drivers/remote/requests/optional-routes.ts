import { LRUCache } from 'lru-cache';

import { hasStatus, ignoring } from './errors.ts';

const MAX_REMEMBERED = 10_000;
const REMEMBERED_MS = 5 * 60_000;

/**
 * Reads from routes that some editions, versions or kinds of token lack. The forge then answers 403 or 404, just as it
 * does for a revoked credential or a hidden project, and those must not be mistaken for "there is none".
 */
export class OptionalRoutes {
  readonly #readProject: (project: string) => Promise<unknown>;
  readonly #unsupported = new LRUCache<string, true>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });

  constructor(readProject: (project: string) => Promise<unknown>) {
    this.#readProject = readProject;
  }

  /** Returns undefined only if the route is refused both before and after a successful read of its project. */
  async read<Value>(
    project: string,
    route: string,
    request: () => Promise<Value>,
    statuses = [403, 404],
  ): Promise<Value | undefined> {
    const key = `${project} ${route}`;
    try {
      const value = await request();
      this.#unsupported.delete(key);
      return value;
    } catch (error) {
      if (!hasStatus(error, ...statuses)) throw error;
      if (this.#unsupported.has(key)) return undefined;
    }

    await this.#readProject(project);
    const value = await request().catch(ignoring(...statuses));
    if (value === undefined) this.#unsupported.set(key, true);
    return value;
  }
}
