/** Follows `Depends-On` lines at a forge, for one poll. A change that cannot be read is never treated as absent. */
import { dependenciesIn } from '../change-text.ts';
import { MAX_FOLLOWED_DEPENDENCIES } from '../remote/reading.ts';
import { withContext, hasStatus, ignoring } from '../remote/requests/errors.ts';
import type { ServerLink } from '../remote/requests/link.ts';
import type { ChangeKey, ChangeReader, ChangeSnapshot } from './forge.ts';
import type { Ledger } from './ledger.ts';
import type { ProjectNames } from './project-names.ts';

export interface DependencyParts {
  readonly reader: ChangeReader;
  readonly names: ProjectNames;
  readonly link: ServerLink;
}

export class Dependencies {
  readonly #parts: DependencyParts;
  readonly #ledger: Ledger;
  readonly #snapshot: (name: ChangeKey) => Promise<ChangeSnapshot>;

  /** `snapshot` must return the same object each time for the same change. */
  constructor(
    parts: DependencyParts,
    ledger: Ledger,
    snapshot: (name: ChangeKey) => Promise<ChangeSnapshot>,
  ) {
    this.#parts = parts;
    this.#ledger = ledger;
    this.#snapshot = snapshot;
  }

  /** Returns `Change.dependsOn`. A change has many URLs, so each target is rewritten to the canonical one. */
  async targetsOf({ description }: ChangeSnapshot): Promise<string[]> {
    const targets: string[] = [];
    for (const target of dependenciesIn(description)) {
      const name = await this.#changeNamedBy(target);
      targets.push(name ? this.#parts.reader.urlOf(name) : target);
    }
    return targets;
  }

  /** Reads the change that a target names. Returns undefined only if it is known to name no change of this forge. */
  async named(target: string): Promise<ChangeSnapshot | undefined> {
    const name = await this.#changeNamedBy(target);
    return name && this.#read(name);
  }

  /**
   * Returns the dependencies that no event keeps up to date, the farthest first. They predate Sluice, or are in a
   * project that sends no webhooks. Abandoned changes are included, since the connection may have forgotten them and a
   * gate must not.
   */
  async unknownOf(start: ChangeSnapshot): Promise<ChangeSnapshot[]> {
    const found = new Set([start]);

    for (const { description, state } of found) {
      for (const target of state === 'open' ? dependenciesIn(description) : []) {
        const name = await this.#changeNamedBy(target);
        const record = name && this.#ledger.record(name);
        const isKnown = record?.merged ?? (record?.heard && !record.closed);
        if (!name || isKnown || found.size > MAX_FOLLOWED_DEPENDENCIES) continue;

        const snapshot = await this.#read(name);
        if (snapshot) found.add(snapshot);
      }
    }
    return [...found].slice(1).reverse();
  }

  async #read(name: ChangeKey): Promise<ChangeSnapshot | undefined> {
    const { link, reader } = this.#parts;
    const read = () => this.#snapshot(name).catch((error: unknown) => this.#unlessAbsent(name, error));

    return link.attempt({ name: 'dependency', project: name.project }, read).catch((error: unknown) => {
      throw withContext(`It depends on ${reader.labelOf(name)}, which cannot be read.`, error);
    });
  }

  /** A forge also answers 404 for a hidden project. So in a tenant's project, a 404 counts only if that is readable. */
  async #unlessAbsent(name: ChangeKey, error: unknown): Promise<ChangeSnapshot | undefined> {
    const { names, reader } = this.#parts;
    if (!hasStatus(error, 404, 410)) throw error;
    if ((await names.tenantSpelling(name.project)) === undefined) return undefined;

    await reader.project(name.project);
    return this.#snapshot(name).catch(ignoring(404, 410));
  }

  async #changeNamedBy(target: string): Promise<ChangeKey | undefined> {
    const name = this.#parts.reader.changeNamedBy(target);
    return name && { ...name, project: await this.#parts.names.resolve(name.project) };
  }
}
