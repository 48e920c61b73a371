/** Follows `Depends-On` lines at a forge, for one poll. A change that cannot be read is never treated as absent. */
import { dependenciesIn } from '../change-text.ts';
import { MAX_FOLLOWED_DEPENDENCIES } from '../remote/reading.ts';
import { hasStatus, ignoring, withContext } from '../remote/requests/errors.ts';
import type { ServerLink } from '../remote/requests/link.ts';
import type { ChangeKey, ChangeReader, ChangeSnapshot } from './forge.ts';
import type { Ledger } from './ledger.ts';
import type { ProjectNames } from './project-names.ts';

export interface DependencyParts {
  readonly reader: ChangeReader;
  readonly names: ProjectNames;
  readonly link: ServerLink;
  readonly ledger: Ledger;
  /** This must return the same object each time for the same change. */
  readonly snapshotOf: (name: ChangeKey) => Promise<ChangeSnapshot>;
}

type Naming = Pick<DependencyParts, 'reader' | 'names'>;

/** Returns `Change.dependsOn`. A change has many URLs, so each target is rewritten to the canonical one. */
export async function targetsOf(parts: Naming, { description }: ChangeSnapshot): Promise<string[]> {
  const targets: string[] = [];
  for (const target of dependenciesIn(description)) {
    const name = await changeNamedBy(parts, target);
    targets.push(name ? parts.reader.urlOf(name) : target);
  }
  return targets;
}

/** Reads the change that a target names. Returns undefined only if it is known to name no change of this forge. */
export async function readTarget(
  parts: DependencyParts,
  target: string,
): Promise<ChangeSnapshot | undefined> {
  const name = await changeNamedBy(parts, target);
  return name && read(parts, name);
}

/**
 * Returns the dependencies that no event keeps up to date, the farthest first. They predate Sluice, or are in a
 * project that sends no webhooks. Abandoned changes are included, since the connection may have forgotten them and a
 * gate must not.
 */
export async function unknownDependencies(
  parts: DependencyParts,
  start: ChangeSnapshot,
): Promise<ChangeSnapshot[]> {
  const found = new Set([start]);

  for (const { description, state } of found) {
    for (const target of state === 'open' ? dependenciesIn(description) : []) {
      const name = await changeNamedBy(parts, target);
      const record = name && parts.ledger.record(name);
      const isKnown = record?.merged ?? (record?.heard && !record.closed);
      if (!name || isKnown || found.size > MAX_FOLLOWED_DEPENDENCIES) continue;

      const snapshot = await read(parts, name);
      if (snapshot) found.add(snapshot);
    }
  }
  return [...found].slice(1).reverse();
}

async function read(parts: DependencyParts, name: ChangeKey): Promise<ChangeSnapshot | undefined> {
  const { link, reader, names, snapshotOf } = parts;

  // A forge also answers 404 for a hidden project. So in a tenant's project, a 404 counts only if that is readable.
  const unlessAbsent = async (error: unknown) => {
    if (!hasStatus(error, 404, 410)) throw error;
    if ((await names.tenantSpelling(name.project)) === undefined) return undefined;

    await reader.project(name.project);
    return snapshotOf(name).catch(ignoring(404, 410));
  };

  const work = () => snapshotOf(name).catch(unlessAbsent);
  return link.attempt({ name: 'dependency', project: name.project }, work).catch((error: unknown) => {
    throw withContext(`It depends on ${reader.labelOf(name)}, which cannot be read.`, error);
  });
}

async function changeNamedBy({ reader, names }: Naming, target: string): Promise<ChangeKey | undefined> {
  const name = reader.changeNamedBy(target);
  return name && { ...name, project: await names.resolve(name.project) };
}
