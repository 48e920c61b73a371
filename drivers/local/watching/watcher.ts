import { watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';

import { isAbsent } from '../../../git/files.ts';
import { decodeName, refPath } from '../../../git/refs/names.ts';
import { listRefFolder, LOCK } from '../../../git/refs/refs.ts';
import { codeOf, messageOf } from '../../../model/faults/errors.ts';
import { isFolder, SUFFIX, type LocalProjects } from '../projects.ts';
import type { Warn } from '../warn-once.ts';
import { compareNaturally, FOLLOWED } from './dirty-refs.ts';

/** When one of these entries changes in a repository's top folder, any of its refs may have changed. */
const TOP_LEVEL_ENTRIES = ['packed-refs', 'refs', 'objects', 'HEAD', 'config'];

export interface WatchOptions {
  readonly projects: LocalProjects;
  readonly warn: Warn;
  /** Tests pass this in place of `fs.watch`. */
  readonly watchFolder?: WatchFolder;
}

export interface WatchListener {
  refTouched(project: string, ref: string): void;
  projectTouched(project: string): void;
}

/** Starts watching one folder. It throws when the system allows no more watches. */
export type WatchFolder = (path: string | Buffer, onEntry: (name: string) => void) => FSWatcher;

const watchWithSystem: WatchFolder = (path, onEntry) =>
  watch(path, { persistent: false, encoding: 'buffer' }, (_, name) => {
    if (name !== null) onEntry(decodeName(name));
  });

/**
 * Turns file events into hints at what to read. It may miss some, which scans then find.
 * Each folder is watched by itself, because a recursive watch would also cover every object.
 */
export class RefWatcher {
  readonly #options: WatchOptions;
  readonly #listener: WatchListener;
  /** The active watches, by path. */
  readonly #watches = new Map<string, FSWatcher>();
  #closed = false;
  /** True if a folder could not be watched. The scanner resets this before it tries all the folders again. */
  incomplete = false;

  constructor(options: WatchOptions, listener: WatchListener) {
    this.#options = options;
    this.#listener = listener;
  }

  /** Finds the projects under a folder of the root, and watches for more. */
  search(folder = ''): string[] {
    const { projects, warn } = this.#options;
    const enter = (entered: string) =>
      this.#watch(join(projects.root, entered, '.'), (name) => this.#onRootEntry(entered + name));
    const skip = (error: unknown) => warn(`Some projects may be missed: ${messageOf(error)}`);

    return [...projects.search(folder, enter, skip)];
  }

  /** Call this before reading the project's refs, so that no push falls in between. */
  watchProject(project: string): void {
    this.#watch(this.#options.projects.pathOf(project), (name) => {
      if (TOP_LEVEL_ENTRIES.includes(name)) this.#listener.projectTouched(project);
    });
    this.#watchRefs(project, 'refs', () => undefined);
  }

  close(): void {
    this.#closed = true;
    for (const each of this.#watches.values()) each.close();
    this.#watches.clear();
  }

  #onRootEntry(name: string): void {
    const path = join(this.#options.projects.root, name);
    if (!isFolder(path)) this.#unwatchTree(path);

    const found = name.endsWith(SUFFIX) ? [name.slice(0, -SUFFIX.length)] : this.search(`${name}/`);
    for (const project of found) this.#listener.projectTouched(project);
  }

  #watchRefs(project: string, folder: string, onRef: (ref: string) => void): void {
    if (!FOLLOWED.some((each) => each.startsWith(`${folder}/`) || folder.startsWith(each))) return;

    const gitDir = this.#options.projects.pathOf(project);
    this.#watch(refPath(gitDir, folder), (name) => this.#onRefEntry(project, `${folder}/${name}`));

    for (const entry of listRefFolder(gitDir, folder).sort((a, b) => compareNaturally(a.name, b.name))) {
      if (entry.isFolder) this.#watchRefs(project, `${folder}/${entry.name}`, onRef);
      else if (!entry.name.endsWith(LOCK)) onRef(`${folder}/${entry.name}`);
    }
  }

  /** git creates and removes the folders of refs as it goes, and a new folder may fill before it is watched. */
  #onRefEntry(project: string, ref: string): void {
    if (ref.endsWith(LOCK)) return;

    const path = refPath(this.#options.projects.pathOf(project), ref);
    if (isFolder(path)) this.#watchRefs(project, ref, (found) => this.#listener.refTouched(project, found));
    else this.#replace(path, undefined);

    this.#listener.refTouched(project, ref);
  }

  /** Any existing watch is replaced, since a folder that was removed and created again can have the same inode. */
  #watch(path: string | Buffer, onEntry: (name: string) => void): void {
    if (this.#closed) return;
    try {
      const { watchFolder = watchWithSystem } = this.#options;
      const started = watchFolder(path, (name) => this.#guard(() => onEntry(name)));
      started.on('error', (error) => this.#fallBackToScanning(error));
      this.#replace(path, started);
    } catch (error) {
      this.#replace(path, undefined);
      if (!isAbsent(error)) this.#fallBackToScanning(error);
    }
  }

  #replace(place: string | Buffer, next: FSWatcher | undefined): void {
    const path = typeof place === 'string' ? place : decodeName(place);

    // The old watch is closed later, so that the events that are already queued for it still arrive.
    const old = this.#watches.get(path);
    if (old) setImmediate(() => old.close());

    if (next) this.#watches.set(path, next);
    else this.#watches.delete(path);
  }

  #unwatchTree(top: string): void {
    if (!this.#watches.has(top)) return;

    for (const path of this.#watches.keys()) {
      if (path === top || path.startsWith(`${top}/`)) this.#replace(path, undefined);
    }
  }

  #guard(handle: () => void): void {
    try {
      handle();
    } catch (error) {
      this.#fallBackToScanning(error);
    }
  }

  #fallBackToScanning(error: unknown): void {
    this.incomplete = true;

    const code = codeOf(error);
    const remedy = code === 'ENOSPC' ? ' Raise the sysctl fs.inotify.max_user_watches.' : '';
    this.#options.warn(
      `Not every repository under ${this.#options.projects.root} can be watched (${code ?? messageOf(error)}), ` +
        `so some pushes are found only by scanning, which is slower.${remedy}`,
    );
  }
}
