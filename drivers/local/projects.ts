import { statSync, type PathLike, type Stats } from 'node:fs';
import { join, resolve } from 'node:path';

import { listFolder, unlessAbsent } from '../../git/files.ts';
import { Repository } from '../../git/repository.ts';
import { UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';

export const SUFFIX = '.git';

/** The limit also ends the search where symbolic links form a loop. */
const MAX_DEPTH = 8;

/** Only the last segment may begin with a dot, as in `org/.github`. So no name leads out of the root. */
const NAME = /^([^/.\0][^/\0]*\/)*[^/\0]+$/;

/** git treats a folder as a repository only if it has these entries. */
const PARTS = ['HEAD', 'objects', 'refs'];

/** A repository is missing or cannot be trusted for now. Work that meets this error waits, and users see it. */
export class RepositoryUnavailable extends UserError {
  readonly state: 'missing' | 'empty' | 'incomplete' | 'settling';

  constructor(state: RepositoryUnavailable['state'], message: string) {
    super(message, { cause: new Unavailable(message) });
    this.state = state;
  }
}

/** The bare repositories under a connection's root. */
export class LocalProjects {
  readonly root: string;
  readonly #open = new Map<string, Repository>();

  constructor(root: string) {
    this.root = resolve(root);
  }

  pathOf(project: string): string {
    return join(this.root, project + SUFFIX);
  }

  /** A missing repository may be misspelt or on an unmounted disk. Nothing here can tell which, so work waits. */
  get(project: string): Repository {
    const path = this.pathOf(project);
    const isAllowed = NAME.test(project);
    const repository = isAllowed ? this.#find(project) : undefined;
    if (repository) return repository;

    const message =
      `The project ${project} has no repository at ${path}. ` +
      `Check its name and that its disk is mounted, or run "git init --bare ${path}".`;
    throw isAllowed ? new RepositoryUnavailable('missing', message) : new UserError(message);
  }

  /**
   * Yields the projects under `folder`, which is relative to the root and is empty or ends in a slash. `enter` is
   * called before a folder is listed, and `skip` gets the error of one that cannot be. Hidden folders are left out.
   */
  *search(folder: string, enter: (path: string) => void, skip: (error: unknown) => void): Generator<string> {
    if (folder.split('/').length > MAX_DEPTH) return;
    try {
      enter(folder);

      for (const entry of listFolder(join(this.root, folder))) {
        const name = folder + entry.name;
        const project = name.slice(0, -SUFFIX.length);

        if (name.endsWith(SUFFIX)) yield* NAME.test(project) ? [project] : [];
        else if (!entry.name.startsWith('.') && isFolder(join(this.root, name)))
          yield* this.search(`${name}/`, enter, skip);
      }
    } catch (error) {
      skip(error);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open.values()].map((repository) => repository.close()));
  }

  #find(project: string): Repository | undefined {
    const known = this.#open.get(project);
    if (known && hasParts(known)) return known;

    void known?.close();
    this.#open.delete(project);

    const found = Repository.find(this.pathOf(project));
    if (!found || !hasParts(found)) return undefined;

    this.#open.set(project, found);
    return found;
  }
}

function hasParts({ gitDir }: Repository): boolean {
  return PARTS.every((part) => statIfPresent(join(gitDir, part)));
}

export function isFolder(path: PathLike): boolean {
  return statIfPresent(path)?.isDirectory() ?? false;
}

export function statIfPresent(path: PathLike): Stats | undefined {
  return unlessAbsent(() => statSync(path, { throwIfNoEntry: false }));
}
