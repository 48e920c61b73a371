import { existsSync, statSync, type PathLike } from 'node:fs';
import { join, resolve } from 'node:path';

import { listFolder, unlessAbsent } from '../../git/files.ts';
import { Repository } from '../../git/repository.ts';
import { UserError } from '../../model/errors.ts';

export const SUFFIX = '.git';

/** Also ends the search where symbolic links form a loop. */
const MAX_DEPTH = 8;

/** Only the last part may begin with a dot, as in `org/.github`. So no name leads out of the root. */
const NAME = /^([^/.\0][^/\0]*\/)*[^/\0]+$/;

/** The bare repositories under a connection's root. */
export class Projects {
  readonly root: string;
  readonly #open = new Map<string, Repository>();

  constructor(root: string) {
    this.root = resolve(root);
  }

  pathOf(project: string): string {
    return join(this.root, project + SUFFIX);
  }

  find(project: string): Repository | undefined {
    if (!NAME.test(project)) return undefined;

    const known = this.#open.get(project);
    if (known && existsSync(`${known.gitDir}/HEAD`)) return known;

    void known?.close();
    this.#open.delete(project);

    const found = Repository.find(this.pathOf(project));
    if (found) this.#open.set(project, found);
    return found;
  }

  get(project: string): Repository {
    const repository = this.find(project);
    if (repository) return repository;

    const path = this.pathOf(project);
    throw new UserError(
      `The project ${project} has no repository at ${path}. Check its name, or run "git init --bare ${path}".`,
    );
  }

  /**
   * The names of the projects under a folder of the root, which is empty or ends in a slash.
   * `enter` is called before a folder is listed, and hidden folders are passed over.
   */
  *search(
    folder: string,
    enter: (folder: string) => void,
    skip: (error: unknown) => void,
  ): Generator<string> {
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
}

export function isFolder(path: PathLike): boolean {
  return unlessAbsent(() => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}
