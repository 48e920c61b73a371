import { statSync, type PathLike } from 'node:fs';
import { join, resolve } from 'node:path';

import { listFolder, unlessAbsent } from '../../git/files.ts';
import { Repository } from '../../git/repository.ts';
import { UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';

export const SUFFIX = '.git';

/** Also ends the search where symbolic links form a loop. */
const MAX_DEPTH = 8;

/** Only the last part may begin with a dot, as in `org/.github`. So no name leads out of the root. */
const NAME = /^([^/.\0][^/\0]*\/)*[^/\0]+$/;

/** git takes a folder for a repository only if it has these. */
const PARTS = ['HEAD', 'objects', 'refs'];

/** A repository cannot be believed for now. Its message is for people, and work that meets it waits. */
export class OutOfSight extends UserError {
  readonly state: 'missing' | 'empty' | 'incomplete' | 'settling';

  constructor(state: OutOfSight['state'], message: string) {
    super(message, { cause: new Unavailable(message) });
    this.state = state;
  }
}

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

  /** A repository that is missing may be misspelt or on a disk that is away, and nothing here can tell which. */
  get(project: string): Repository {
    const path = this.pathOf(project);
    const isAllowed = NAME.test(project);
    const repository = isAllowed ? this.#find(project) : undefined;
    if (repository) return repository;

    const message =
      `The project ${project} has no repository at ${path}. ` +
      `Check its name and that its disk is mounted, or run "git init --bare ${path}".`;
    throw isAllowed ? new OutOfSight('missing', message) : new UserError(message);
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
  return PARTS.every((part) => unlessAbsent(() => statSync(join(gitDir, part), { throwIfNoEntry: false })));
}

export function isFolder(path: PathLike): boolean {
  return unlessAbsent(() => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}
