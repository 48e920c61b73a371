/** Finds out what a user may do in a repository. */
import { LRUCache } from 'lru-cache';
import { z } from 'zod';

import { isWriter } from '../../pull-requests/facts.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import { repoPath, type GiteaClient } from '../api/client.ts';
import { listOf } from '../api/replies.ts';

const MAX_REMEMBERED = 10_000;
const REMEMBERED_MS = 30_000;

/** Gitea tells a user's permission only to an administrator of the repository. */
export const UNKNOWN_PERMISSION = 'unknown';

const collaborator = z.object({ permission: z.string() });
const team = z.object({ id: z.number(), units_map: z.record(z.string(), z.string()).nullish() });

export class Permissions {
  readonly #client: GiteaClient;
  readonly #known = new LRUCache<string, string>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });

  constructor(client: GiteaClient) {
    this.#client = client;
  }

  /** Returns `admin`, `write`, `read`, `none` or `unknown`. */
  async of(project: string, user: string): Promise<string> {
    const key = `${project} ${user}`;
    const permission = this.#known.get(key) ?? (await this.#read(project, user));
    if (!this.#known.has(key)) this.#known.set(key, permission);
    return permission;
  }

  async #read(project: string, user: string): Promise<string> {
    const path = `${repoPath(project)}/collaborators/${encodeURIComponent(user)}/permission`;
    const found = await this.#client.get(path, collaborator).catch(ignoring(403, 404));
    if (!found) return UNKNOWN_PERMISSION;

    if (found.permission === 'owner') return 'admin';
    return isWriter(found) || !(await this.#writesByTeam(project, user)) ? found.permission : 'write';
  }

  /** A team has a right for each part of a repository, and the permission above is only the least of them. */
  async #writesByTeam(project: string, user: string): Promise<boolean> {
    // Gitea answers 405 for a repository that belongs to a user.
    const teams = await this.#client
      .get(`${repoPath(project)}/teams`, listOf(team))
      .catch(ignoring(403, 405));

    for (const { id, units_map: units } of teams ?? []) {
      if (units?.['repo.code'] !== 'write') continue;
      const path = `/teams/${id}/members/${encodeURIComponent(user)}`;
      if (await this.#client.send('GET', path).catch(ignoring(403, 404))) return true;
    }
    return false;
  }
}
