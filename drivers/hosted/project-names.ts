/**
 * These forges take a project's name in any case, and an old name for a new one. Their webhooks carry only its true
 * name, while the rest of Sluice knows only the one in the tenant file.
 */
import { LRUCache } from 'lru-cache';

import type { Wait } from '../../model/faults/wait.ts';
import { ignoring } from '../remote/requests/errors.ts';
import { UnusableProject } from '../unusable-project.ts';
import type { ChangeReader } from './forge.ts';

const MAX_REMEMBERED = 10_000;
const REMEMBERED_MS = 5 * 60_000;

export class ProjectNames {
  readonly #reader: Pick<ChangeReader, 'project'>;
  readonly #projects: () => Promise<readonly string[]>;
  readonly #trueNames = new LRUCache<string, string>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });
  /** By the name that a tenant uses. */
  readonly #renamed = new LRUCache<string, { name: string; sinceMs: number }>({ max: MAX_REMEMBERED });

  constructor(reader: Pick<ChangeReader, 'project'>, projects: () => Promise<readonly string[]>) {
    this.#reader = reader;
    this.#projects = projects;
  }

  /** The name as the tenant file spells it, if a tenant has the project. */
  async inTenants(project: string): Promise<string | undefined> {
    const projects = await this.#projects();
    return projects.includes(project) ? project : projects.find((other) => isSameName(other, project));
  }

  /** The name under which events tell of a project that an author has written in some way. */
  async resolve(written: string): Promise<string> {
    const known = await this.inTenants(written);
    if (known !== undefined) return known;

    const name = this.#trueNames.get(written) ?? (await this.#askTrueName(written));
    return (await this.inTenants(name)) ?? name;
  }

  /** Takes note of what the forge calls a project that a tenant has. */
  learn(project: string, name: string): void {
    if (isSameName(project, name)) this.#renamed.delete(project);
    else this.#renamed.set(project, { name, sinceMs: this.#renamed.get(project)?.sinceMs ?? Date.now() });
  }

  /** Forgets the old names that the tenant file no longer has. */
  async tidy(): Promise<void> {
    if (this.#renamed.size === 0) return;

    const projects = await this.#projects().catch(() => [...this.#renamed.keys()]);
    for (const project of [...this.#renamed.keys()])
      if (!projects.includes(project)) this.#renamed.delete(project);
  }

  /** For `sluice doctor`. */
  async assertCurrent(project: string): Promise<void> {
    const { name } = await this.#reader.project(project);
    if (!isSameName(project, name)) throw new UnusableProject(renaming(project, name));
  }

  waits(connection: string): Wait[] {
    return [...this.#renamed].map(([project, { name, sinceMs }]) => ({
      what: `Hearing of ${project}`,
      why: renaming(project, name),
      state: 'waiting',
      sinceMs,
      connection,
      project,
    }));
  }

  /** Whoever reads a change of a project that is hidden finds that out, so here its name is left as it is. */
  async #askTrueName(written: string): Promise<string> {
    const found = await this.#reader.project(written).catch(ignoring(403, 404));
    if (found) this.#trueNames.set(written, found.name);
    return found?.name ?? written;
  }
}

function isSameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function renaming(project: string, name: string): string {
  return `${project} is now called ${name}, and its webhooks carry that name. Write it so in the tenant file.`;
}
