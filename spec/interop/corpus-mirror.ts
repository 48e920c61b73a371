import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

import { TestRepository } from '../support/git.ts';

/** Real configuration, which is no part of this project. Absent where the folder is. */
export const CORPUS = [process.env.SLUICE_CORPUS].find((folder) => folder && existsSync(folder));

/** Each source folder holds `<owner>/<project>/<branch, with / written as %2F>/<files>`. */
export function makeMirror(mirror: string, ...sources: string[]): string {
  for (const source of sources) {
    for (const owner of readdirSync(source)) {
      for (const name of readdirSync(join(source, owner))) copyProject(mirror, source, `${owner}/${name}`);
    }
  }
  return mirror;
}

export function copyProject(mirror: string, source: string, project: string): void {
  const repository = new TestRepository(mirror, project);
  const folder = join(source, project);
  const folders = readdirSync(folder).sort();
  const branches = folders.map(decodeURIComponent);
  const commits = repository.commits(folders.map((branch) => ({ files: filesIn(join(folder, branch)) })));

  repository.setRefs(
    Object.fromEntries(branches.map((branch, index) => [`refs/heads/${branch}`, commits[index]!])),
  );
  repository.git(
    'symbolic-ref',
    'HEAD',
    `refs/heads/${['master', 'main'].find((head) => branches.includes(head)) ?? branches[0]}`,
  );
  // Packed, as a clone is.
  repository.git('repack', '-adq');
}

function filesIn(folder: string): Record<string, Buffer> {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path))]));
}
