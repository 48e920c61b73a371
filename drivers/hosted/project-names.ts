/**
 * These forges accept a project's name in any case, and an old name after a rename. Their webhooks carry only the
 * canonical name, while the rest of Sluice knows only the name in the tenant file.
 */
import { LRUCache } from 'lru-cache';

import type { Wait } from '../../model/faults/wait.ts';
import { ignoring } from '../remote/requests/errors.ts';
import { UnusableProject } from '../unusable-project.ts';
import type { ChangeReader } from './forge.ts';

const MAX_REMEMBERED = 10_000;
const REMEMBERED_MS = 5 * 60_000;

export class ProjectNames {
  readonly #reader: ChangeReader;
  readonly #projects: () => Promise<readonly string[]>;
  readonly #canonicalNames = new LRUCache<string, string>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });
  /** The new name of each renamed project, by the name that a tenant uses. */
  readonly #renamed = new LRUCache<string, { name: string; sinceMs: number }>({ max: MAX_REMEMBERED });

  constructor(reader: ChangeReader, projects: () => Promise<readonly string[]>) {
    this.#reader = reader;
    this.#projects = projects;
  }

  /** Returns the name as the tenant file spells it, if a tenant has the project. */
  async tenantSpelling(project: string): Promise<string | undefined> {
    const projects = await this.#projects();
    return projects.includes(project) ? project : projects.find((other) => isSameName(other, project));
  }

  /** False while the tenant file cannot be read. */
  areKnown(): Promise<boolean> {
    return this.#projects().then(
      () => true,
      () => false,
    );
  }

  /** Turns a project's name, however an author wrote it, into the name that its events carry. */
  async resolve(written: string): Promise<string> {
    const known = await this.tenantSpelling(written);
    if (known !== undefined) return known;

    const name = this.#canonicalNames.get(written) ?? (await this.#readCanonicalName(written));
    return (await this.tenantSpelling(name)) ?? name;
  }

  /** Records what the forge calls a project that a tenant has. */
  recordName(project: string, name: string): void {
    if (isSameName(project, name)) this.#renamed.delete(project);
    else this.#renamed.set(project, { name, sinceMs: this.#renamed.get(project)?.sinceMs ?? Date.now() });
  }

  /** Forgets the renamed projects whose old name the tenant file no longer has. */
  async forgetRemoved(): Promise<void> {
    if (this.#renamed.size === 0) return;

    const projects = await this.#projects().catch(() => [...this.#renamed.keys()]);
    for (const project of [...this.#renamed.keys()])
      if (!projects.includes(project)) this.#renamed.delete(project);
  }

  /** Rejects if the project has been renamed, for `sluice doctor`. */
  async assertCurrent(project: string): Promise<void> {
    const { name } = await this.#reader.project(project);
    if (!isSameName(project, name)) throw new UnusableProject(renameMessage(project, name));
  }

  waits(connection: string): Wait[] {
    return [...this.#renamed].map(([project, { name, sinceMs }]) => ({
      what: `Hearing of ${project}`,
      why: renameMessage(project, name),
      state: 'waiting',
      sinceMs,
      connection,
      project,
    }));
  }

  /** A hidden project keeps the name as written. The failure surfaces later, when one of its changes is read. */
  async #readCanonicalName(written: string): Promise<string> {
    const found = await this.#reader.project(written).catch(ignoring(403, 404));
    if (found) this.#canonicalNames.set(written, found.name);
    return found?.name ?? written;
  }
}

function isSameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function renameMessage(project: string, name: string): string {
  return `${project} is now called ${name}, and its webhooks carry that name. Write it so in the tenant file.`;
}
