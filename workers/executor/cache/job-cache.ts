/** Restores and saves one of a job's caches. Whatever goes wrong is a line in the log, and no method rejects. */
import { stat } from 'node:fs/promises';
import { join } from 'node:path';

import { rawNameOf } from '../../../git/objects/tree.ts';
import type { CacheSpec, JobCaches } from '../../../model/builds/setup.ts';
import { formatSize } from '../../../model/values/size.ts';
import { listFiles, pack, unpack } from '../archives/tar.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { removeTree } from '../workspace/workspace.ts';
import { readScopes, type Refusal } from './access.ts';
import type { Entry, Scope } from './entry.ts';
import { atPath, statsOf } from './held-folder.ts';
import { familyOf, keyOf, submoduleGitDirs, trackedWithin } from './identity.ts';
import { checkoutOf, isWithin, resolvePaths } from './paths.ts';
import { Placement } from './placement.ts';
import { NO_ROOM, spareBytes, unpackedBytes } from './room.ts';
import type { CacheStore } from './store.ts';
import { causeOf, describeRestored, describeSaved, noteOn } from './wording.ts';

/** The caches of a build have this in common. */
export interface CacheSetting {
  readonly build: StartingBuild;
  readonly caches: JobCaches;
  readonly store: CacheStore;
  readonly saveTo: Scope | Refusal;
  /** The caches may take this much of the workspace together. */
  readonly maxBytes: number;
}

interface Identity {
  readonly paths: readonly string[];
  readonly family: string;
  readonly key: string | undefined;
  readonly tracked: ReadonlySet<string>;
}

export class JobCache {
  readonly #setting: CacheSetting;
  readonly #spec: CacheSpec;
  readonly #identity: Identity;
  readonly #placement: Placement;
  /** The entry that has been unpacked, and how long that took. */
  #found: { entry: Entry; tookMs: number } | undefined;

  /** Call this before any step has run. It resolves to undefined if the cache cannot be used. */
  static async open(
    setting: CacheSetting,
    spec: CacheSpec,
    signal: AbortSignal,
  ): Promise<JobCache | undefined> {
    const { build } = setting;
    try {
      const paths = resolvePaths(build, spec.paths);
      const [key, tracked] = await Promise.all([
        keyOf(build, spec.keyFiles, signal),
        trackedWithin(build, paths, signal),
      ]);
      if (key === undefined && spec.keyFiles.length > 0)
        noteOn(
          build,
          spec,
          `has no key, since git tracks no file that matches ${spec.keyFiles.join(' or ')}.`,
        );

      return new JobCache(setting, spec, { paths, family: familyOf(build, paths), key, tracked });
    } catch (error) {
      noteOn(build, spec, `is not used. ${causeOf(error)}`);
      return undefined;
    }
  }

  private constructor(setting: CacheSetting, spec: CacheSpec, identity: Identity) {
    const { root, work } = setting.build.workspace;
    const folder = join(root, 'cache', String(setting.caches.specs.indexOf(spec)));

    this.#setting = setting;
    this.#spec = spec;
    this.#identity = identity;
    this.#placement = new Placement(folder, work, identity.paths);
  }

  /** Unpacks the best entry out of the steps' sight. It resolves to how many of `maxBytes` that has taken. */
  async fetch(maxBytes: number, signal: AbortSignal): Promise<number> {
    const { build, store } = this.#setting;
    const { unpacked } = this.#placement;
    const startedAt = performance.now();

    try {
      const entry = await this.#find();
      if (!entry) {
        this.#note('has no entry yet.');
        return 0;
      }

      const bytes = unpackedBytes(entry);
      if (bytes > maxBytes)
        throw new Error(`It needs ${formatSize(bytes)}, and caches get half of disk_limit_per_job.`);
      if (bytes > (await spareBytes(build.workspace.root))) throw new Error(NO_ROOM);

      await store.read(entry, (archive) => unpack(build, archive, unpacked, signal), signal);
      this.#found = { entry, tookMs: performance.now() - startedAt };
      return bytes;
    } catch (error) {
      this.#note(`is not restored. ${causeOf(error)}`);
      await removeTree(unpacked).catch(() => undefined);
      return 0;
    }
  }

  /** Puts what was fetched in its place. */
  async restore(): Promise<void> {
    if (!this.#found) return;

    const { entry, tookMs } = this.#found;
    const startedAt = performance.now();
    try {
      await this.#placement.moveIn();
      if (this.#placement.isEmpty) throw new Error('Other files or links are in its place.');
      this.#note(describeRestored(entry, this.#identity.key, tookMs + performance.now() - startedAt));
    } catch (error) {
      this.#found = undefined;
      this.#note(`is not restored. ${causeOf(error)}`);
      await this.#placement.moveOut().catch(() => undefined);
    }
  }

  async takeAway(): Promise<void> {
    if (this.#placement.isEmpty) return;

    await this.#placement.moveOut().then(
      () => this.#note('is taken away, since a trusted step follows.'),
      (error: unknown) => this.#note(`could not be taken away. ${causeOf(error)}`),
    );
  }

  async save(signal: AbortSignal): Promise<void> {
    const { build, store, saveTo: scope, maxBytes } = this.#setting;
    const { family, key } = this.#identity;
    if (key !== undefined && this.#found?.entry.key === key) return;
    if (scope.kind === 'refused') return this.#note(`is not saved. ${scope.reason}`);

    const startedAt = performance.now();
    try {
      const names = await this.#listUntracked(signal);
      const files = names.length;
      const room = Math.max(0, maxBytes - unpackedBytes({ bytes: 0, files }));

      const entry = await store.add({ family, key, scope, files }, pack(build, names, signal), room);
      this.#note(describeSaved(entry, performance.now() - startedAt));
    } catch (error) {
      this.#note(`is not saved. ${causeOf(error)}`);
    }
  }

  /** Tools such as make would take a file that is newer than the checkout for one that was built from it. */
  async #find(): Promise<Entry | undefined> {
    const { build, caches, store } = this.#setting;
    const { family, key } = this.#identity;
    const { mtimeMs } = await stat(join(checkoutOf(build), '.git/HEAD'));
    const savedBeforeMs = mtimeMs - build.contents.backdatedMs;
    return store.find({ family, key, scopes: readScopes(build, caches), savedBeforeMs });
  }

  /** A tracked file is not saved, or it would come back after a change had deleted it. */
  async #listUntracked(signal: AbortSignal): Promise<string[]> {
    const { build } = this.#setting;
    const { paths, tracked } = this.#identity;
    const present = [];

    for (const path of paths) {
      const stats = await atPath(rawNameOf(build.workspace.work), rawNameOf(path), statsOf);
      if (stats?.isDirectory() || stats?.isFile()) present.push(path);
    }
    if (present.length === 0) throw new Error('Each of its paths is missing, or leads through a link.');

    const gitDirs = submoduleGitDirs(build);
    const isOfGit = (name: string) =>
      name.includes('/.git') && gitDirs.some((folder) => isWithin(name, folder));
    return (await listFiles(build, present, signal)).filter((name) => !tracked.has(name) && !isOfGit(name));
  }

  #note(text: string): void {
    noteOn(this.#setting.build, this.#spec, text);
  }
}
