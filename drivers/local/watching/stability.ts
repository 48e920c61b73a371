/**
 * Whether a repository can be believed. One that is being unmounted, removed or copied into place looks as if its
 * changes had been abandoned and its tags deleted, and later as if they were all new.
 */
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';

import { unlessAbsent } from '../../../git/files.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { OutOfSight, type Projects } from '../projects.ts';
import { PROPOSED } from '../refs.ts';

/** A repository that has appeared is believed once no branch or tag has come or gone for this long. */
export const SETTLE_MS = 500;
const MAX_SETTLE_MS = 30_000;

/** git never removes these from a repository that has had them. */
const LASTING_PARTS = ['packed-refs', 'refs/heads', 'refs/tags', 'refs/for', 'refs/approved'];
/** After this long, it is taken that one of them was removed on purpose. */
const MAX_PART_MISSING_MS = 10 * 60_000;

interface Seen {
  /** The device and inode of its folder. */
  readonly identity: string;
  readonly parts: Set<string>;
  partMissingSinceMs?: number;
  doubtedAtMs?: number;
  /** A ref that it had at the last look. While that is there, no folder need be listed. */
  witness?: string;
}

interface Arrival {
  readonly atMs: number;
  readonly digest: string;
  readonly quietSinceMs: number;
}

export class Sight {
  readonly #projects: Projects;
  readonly #seen = new Map<string, Seen>();
  /** The projects that were lost, or are new, each with how it has looked since it appeared. */
  readonly #unsettled = new Map<string, Arrival | undefined>();
  #hasLookedAround = false;

  constructor(projects: Projects) {
    this.#projects = projects;
  }

  /** From now on, a project that has not been seen is one that is just arriving. */
  endFirstLook(): void {
    this.#hasLookedAround = true;
  }

  /** Gives a repository in which what is missing is really gone. Otherwise it throws `OutOfSight`, or what reading threw. */
  confirm(project: string): Repository {
    if (this.#hasLookedAround && !this.#seen.has(project) && !this.#unsettled.has(project)) {
      this.#unsettled.set(project, undefined);
    }

    const repository = this.#open(project);
    if (this.#unsettled.has(project)) this.#assertSettled(project, repository);
    return repository;
  }

  /** Whether it was there at the last look, and is only not believed yet. */
  isSettling(project: string): boolean {
    return this.#unsettled.get(project) !== undefined;
  }

  /**
   * Has a project settle once before several of its refs are believed to be gone, since `rm -r` begins that way.
   * `isThinning` is asked only if the project has not just been doubted.
   */
  doubt(project: string, isThinning: () => boolean): void {
    const seen = this.#seen.get(project);
    if (!seen || Math.abs(Date.now() - (seen.doubtedAtMs ?? 0)) < MAX_SETTLE_MS || !isThinning()) return;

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
      if (!(error instanceof OutOfSight && error.state === 'incomplete')) this.#seen.delete(project);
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
    if (
      Math.abs(nowMs - arrival.quietSinceMs) >= SETTLE_MS ||
      Math.abs(nowMs - arrival.atMs) >= MAX_SETTLE_MS
    ) {
      this.#unsettled.delete(project);
      return;
    }
    this.#unsettled.set(project, arrival);
    throw new OutOfSight('settling', `${repository.gitDir} has just appeared, and may not be whole yet.`);
  }
}

function assertWhole({ gitDir }: Repository, seen: Seen): void {
  const present = LASTING_PARTS.filter((part) => isPresent(join(gitDir, part)));
  const missing = [...seen.parts].find((part) => !present.includes(part));
  seen.partMissingSinceMs = missing === undefined ? undefined : (seen.partMissingSinceMs ?? Date.now());

  if (missing !== undefined && Date.now() - (seen.partMissingSinceMs ?? 0) < MAX_PART_MISSING_MS) {
    throw new OutOfSight(
      'incomplete',
      `${gitDir} has lost its ${missing}, which git never removes. Put it back.`,
    );
  }
  seen.parts.clear();
  for (const part of present) seen.parts.add(part);
}

/** git always writes a heading into `packed-refs`, so an empty one has lost its content. */
function isPresent(path: string): boolean {
  const stats = unlessAbsent(() => statSync(path, { throwIfNoEntry: false }));
  return stats !== undefined && (stats.isDirectory() || stats.size > 0);
}

function assertNotEmpty(repository: Repository, seen: Seen): void {
  if (seen.witness !== undefined && repository.intactRef(seen.witness) !== undefined) return;

  for (const folder of [BRANCHES, PROPOSED]) {
    const [first] = repository.eachRef(folder);
    seen.witness = first?.[0];
    if (first) return;
  }
  throw new OutOfSight('empty', `${repository.gitDir} has no branch. Restore it, or push one.`);
}

/** It leaves out where the branches are, since a busy project would then never seem to rest. */
function digestOf(repository: Repository): string {
  const hash = createHash('sha1');
  for (const folder of [BRANCHES, TAGS]) {
    for (const name of [...repository.refs(folder).keys()].sort()) hash.update(`${name}\n`);
  }
  return hash.digest('hex');
}
