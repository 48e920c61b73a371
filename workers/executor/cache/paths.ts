/** Finds a cache's paths in the workspace. All that this returns is relative to the build's home folder. */
import { join, relative, resolve } from 'node:path';

import type { PreparedBuild } from '../workspace/prepare.ts';

export function checkoutOf({ workspace, projects }: PreparedBuild): string {
  return join(workspace.src, projects[0].folder);
}

/** Leaves out a path that lies within another. It throws if a path may not be cached. */
export function resolvePaths(build: PreparedBuild, written: readonly string[]): string[] {
  const paths = [...new Set(written.map((path) => resolvePath(build, path)))].sort();
  return paths.filter((path) => !paths.some((other) => other !== path && isWithin(path, other)));
}

export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder}/`);
}

function resolvePath(build: PreparedBuild, written: string): string {
  const { work } = build.workspace;
  const isInHome = written.startsWith('~/');
  const base = isInHome ? work : checkoutOf(build);
  const path = resolve(join(base, isInHome ? written.slice(2) : written));

  const ofWorkspace = Object.values<string>({ ...build.workspace }).filter((own) =>
    own.startsWith(`${work}/`),
  );
  const reserved = isInHome ? ofWorkspace : [join(base, '.git')];
  if (!isWithin(path, base) || reserved.some((own) => overlap(own, path)))
    throw new Error(`${written} holds files of git or of Sluice. Take it out of the cache's paths.`);
  return relative(work, path);
}

/** Some file systems ignore case. */
function overlap(one: string, other: string): boolean {
  const [a, b] = [one.toLowerCase(), other.toLowerCase()];
  return isWithin(a, b) || isWithin(b, a);
}
