/** Reads the default branch of the repository that a site is written for. */
import { git } from '../../git/process/command.ts';

export interface RepositoryFiles {
  /** The files and folders at the top. */
  readonly names: readonly string[];
  /** Gives an empty text for a file that is not there. */
  read(path: string): Promise<string>;
}

export async function filesAt(gitDir: string): Promise<RepositoryFiles> {
  const listing = await git(['ls-tree', '-z', '--name-only', 'HEAD'], { gitDir });
  return {
    names: listing.split('\0').filter(Boolean),
    read: (path) => git(['cat-file', 'blob', `HEAD:${path}`], { gitDir, accept: [128] }),
  };
}
