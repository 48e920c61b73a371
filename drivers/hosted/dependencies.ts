/** Follows `Depends-On` lines at a forge, for one poll. A change that cannot be read is never taken for none. */
import { dependenciesIn } from '../change-text.ts';
import { concerning, hasStatus, ignoring } from '../remote/requests/errors.ts';
import type { Link } from '../remote/requests/link.ts';
import { MAX_FOLLOWED_DEPENDENCIES } from '../remote/reading.ts';
import type { ChangeName, ChangeReader, Snapshot } from './forge.ts';
import type { Ledger } from './ledger.ts';
import type { ProjectNames } from './project-names.ts';

export interface DependencyParts {
  readonly reader: ChangeReader;
  readonly names: ProjectNames;
  readonly link: Link;
}

export class Dependencies {
  readonly #parts: DependencyParts;
  readonly #ledger: Ledger;
  readonly #snapshot: (name: ChangeName) => Promise<Snapshot>;

  /** `snapshot` gives the same object for a change each time. */
  constructor(parts: DependencyParts, ledger: Ledger, snapshot: (name: ChangeName) => Promise<Snapshot>) {
    this.#parts = parts;
    this.#ledger = ledger;
    this.#snapshot = snapshot;
  }

  /** For `Change.dependsOn`. A change has many addresses, and answers to one. */
  async targetsOf({ description }: Snapshot): Promise<string[]> {
    const targets: string[] = [];
    for (const target of dependenciesIn(description)) {
      const name = await this.#nameIn(target);
      targets.push(name ? this.#parts.reader.urlOf(name) : target);
    }
    return targets;
  }

  /** Gives nothing only if the target is known to name no change of this forge. */
  async named(target: string): Promise<Snapshot | undefined> {
    const name = await this.#nameIn(target);
    return name && this.#read(name);
  }

  /**
   * Those that no event keeps up to date, the farthest first: they are older than Sluice, or in a project that sends
   * none. One that was abandoned is among them, since the connection may have forgotten it, and a gate must not.
   */
  async unknownOf(start: Snapshot): Promise<Snapshot[]> {
    const found = new Set([start]);

    for (const { description, state } of found) {
      for (const target of state === 'open' ? dependenciesIn(description) : []) {
        const name = await this.#nameIn(target);
        const record = name && this.#ledger.record(name);
        const isKnown = record?.merged ?? (record?.heard && !record.closed);
        if (!name || isKnown || found.size > MAX_FOLLOWED_DEPENDENCIES) continue;

        const snapshot = await this.#read(name);
        if (snapshot) found.add(snapshot);
      }
    }
    return [...found].slice(1).reverse();
  }

  async #read(name: ChangeName): Promise<Snapshot | undefined> {
    const { link, reader } = this.#parts;
    const read = () => this.#snapshot(name).catch((error: unknown) => this.#unlessAbsent(name, error));

    return link.attempt({ name: 'dependency', project: name.project }, read).catch((error: unknown) => {
      throw concerning(`It depends on ${reader.labelOf(name)}, which cannot be read.`, error);
    });
  }

  /** A forge says 404 of a project that it hides, too. One that a tenant has must be in sight for that to be believed. */
  async #unlessAbsent(name: ChangeName, error: unknown): Promise<Snapshot | undefined> {
    const { names, reader } = this.#parts;
    if (!hasStatus(error, 404, 410)) throw error;
    if ((await names.inTenants(name.project)) === undefined) return undefined;

    await reader.project(name.project);
    return this.#snapshot(name).catch(ignoring(404, 410));
  }

  async #nameIn(target: string): Promise<ChangeName | undefined> {
    const name = this.#parts.reader.nameIn(target);
    return name && { ...name, project: await this.#parts.names.resolve(name.project) };
  }
}
