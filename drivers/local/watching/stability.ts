/**
 * Decides whether a repository can be trusted. One that is being unmounted, removed or copied into place looks as if
 * its changes had been abandoned and its tags deleted, and later as if they were all new.
 */
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';

import { PROPOSED } from '../../../git/refs/change-refs.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { RepositoryUnavailable, statIfPresent, type LocalProjects } from '../projects.ts';

/** A repository that has appeared is trusted once no branch or tag has come or gone for this long. */
export const SETTLE_MS = 500;
const MAX_SETTLE_MS = 30_000;

/** git never removes these entries from a repository that has had them. */
const LASTING_PARTS = ['packed-refs', 'refs/heads', 'refs/tags', 'refs/for', 'refs/approved'];
/** A part that has been missing for this long is assumed to have been removed on purpose. */
const MAX_PART_MISSING_MS = 10 * 60_000;

interface Seen {
  /** The device and inode of the repository's folder. */
  readonly identity: string;
  readonly parts: Set<string>;
  partMissingSinceMs?: number;
  doubtedAtMs?: number;
  /** A ref that existed at the last check. While it exists, the repository is known not to be empty. */
  knownRef?: string;
}

interface Arrival {
  readonly atMs: number;
  readonly digest: string;
  readonly quietSinceMs: number;
}

export class StabilityGuard {
  readonly #projects: LocalProjects;
  readonly #seen = new Map<string, Seen>();
  /** The projects that are new or were lost, each with how it has looked since it appeared. */
  readonly #unsettled = new Map<string, Arrival | undefined>();
  #hasScannedOnce = false;

  constructor(projects: LocalProjects) {
    this.#projects = projects;
  }

  /** Ends the first scan. From now on, a project that has not been seen before must settle first. */
  endFirstScan(): void {
    this.#hasScannedOnce = true;
  }

  /** Returns the repository if whatever is missing from it is really gone. Otherwise it throws. */
  confirm(project: string): Repository {
    if (this.#hasScannedOnce && !this.#seen.has(project) && !this.#unsettled.has(project)) {
      this.#unsettled.set(project, undefined);
    }

    const repository = this.#open(project);
    if (this.#unsettled.has(project)) this.#assertSettled(project, repository);
    return repository;
  }

  /** True if the repository was present at the last check, but is not trusted yet. */
  isSettling(project: string): boolean {
    return this.#unsettled.get(project) !== undefined;
  }

  /**
   * Makes a project settle once before several of its refs are believed to be gone, since `rm -r` begins that way.
   * `isLosingRefs` is called only if the project has not been doubted recently.
   */
  doubt(project: string, isLosingRefs: () => boolean): void {
    const seen = this.#seen.get(project);
    if (!seen || Math.abs(Date.now() - (seen.doubtedAtMs ?? 0)) < MAX_SETTLE_MS || !isLosingRefs()) return;

    seen.doubtedAtMs = Date.now();
    this.#unsettled.set(project, undefined);
  }

  #open(project: string): Repository {
    try {
      const repository = this.#projects.get(project);
      const seen = this.#identify(project, repository);
      assertWhole(repository, seen);
      assertNotEmpty(repository, seen);
      return repository;
    } catch (error) {
      if (!(error instanceof RepositoryUnavailable && error.state === 'incomplete'))
        this.#seen.delete(project);
      this.#unsettled.set(project, undefined);
      throw error;
    }
  }

  #identify(project: string, repository: Repository): Seen {
    const { dev, ino } = statSync(repository.gitDir);
    const identity = `${dev} ${ino}`;
    const before = this.#seen.get(project);
    if (before?.identity === identity) return before;

    if (before) this.#unsettled.set(project, undefined);
    const seen = { identity, parts: new Set<string>() };
    this.#seen.set(project, seen);
    return seen;
  }

  #assertSettled(project: string, repository: Repository): void {
    const nowMs = Date.now();
    const digest = digestOf(repository);
    const before = this.#unsettled.get(project);
    const arrival =
      before?.digest === digest ? before : { atMs: before?.atMs ?? nowMs, digest, quietSinceMs: nowMs };

    // The differences are absolute, so that a clock that is set back holds nothing up.
    const isQuiet = Math.abs(nowMs - arrival.quietSinceMs) >= SETTLE_MS;
    if (isQuiet || Math.abs(nowMs - arrival.atMs) >= MAX_SETTLE_MS) {
      this.#unsettled.delete(project);
      return;
    }
    this.#unsettled.set(project, arrival);
    const message = `${repository.gitDir} has just appeared, and may not be whole yet.`;
    throw new RepositoryUnavailable('settling', message);
  }
}

function assertWhole({ gitDir }: Repository, seen: Seen): void {
  const present = LASTING_PARTS.filter((part) => isPresent(join(gitDir, part)));
  const missing = [...seen.parts].find((part) => !present.includes(part));
  seen.partMissingSinceMs = missing === undefined ? undefined : (seen.partMissingSinceMs ?? Date.now());

  if (missing !== undefined && Date.now() - (seen.partMissingSinceMs ?? 0) < MAX_PART_MISSING_MS) {
    const message = `${gitDir} has lost its ${missing}, which git never removes. Put it back.`;
    throw new RepositoryUnavailable('incomplete', message);
  }
  seen.parts.clear();
  for (const part of present) seen.parts.add(part);
}

/** git always writes a heading into `packed-refs`, so an empty one has lost its content. */
function isPresent(path: string): boolean {
  const stats = statIfPresent(path);
  return stats !== undefined && (stats.isDirectory() || stats.size > 0);
}

function assertNotEmpty(repository: Repository, seen: Seen): void {
  if (seen.knownRef !== undefined && repository.intactRef(seen.knownRef) !== undefined) return;

  for (const folder of [BRANCHES, PROPOSED]) {
    const [first] = repository.eachRef(folder);
    seen.knownRef = first?.[0];
    if (first) return;
  }
  throw new RepositoryUnavailable('empty', `${repository.gitDir} has no branch. Restore it, or push one.`);
}

/** Digests only the names of the refs. With their commits, a busy project would never seem to settle. */
function digestOf(repository: Repository): string {
  const hash = createHash('sha1');
  for (const folder of [BRANCHES, TAGS]) {
    for (const name of [...repository.refs(folder).keys()].sort()) hash.update(`${name}\n`);
  }
  return hash.digest('hex');
}
