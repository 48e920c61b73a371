/** Names the entry that a build wants. Call these before any step has run, while the checkout is as git made it. */
import { createHash } from 'node:crypto';
import { join, relative } from 'node:path';

import { rawNameOf } from '../../../git/objects/tree.ts';
import { runGit } from '../../../git/process/command.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { isTrusted } from './access.ts';
import { checkoutOf, isWithin } from './paths.ts';

export function familyOf(build: StartingBuild, paths: readonly string[]): string {
  const { project, run, matrix = {} } = build.job;
  const images = new Set(run.map(({ container }) => container?.image ?? ''));
  const values = Object.keys(matrix)
    .sort()
    .map((name) => [name, matrix[name]]);

  const owner = [build.request.context.tenant, project.connection, project.project];
  return digest(JSON.stringify([owner, isTrusted(build), paths, [...images], values]));
}

/** Digests the names and contents of the key files. It resolves to undefined if there are none. */
export async function keyOf(
  build: StartingBuild,
  patterns: readonly string[],
  signal: AbortSignal,
): Promise<string | undefined> {
  const listing = await listTracked(
    build,
    ['--stage'],
    patterns.map((pattern) => `:(glob)${pattern}`),
    signal,
  );
  return listing === '' ? undefined : digest(listing);
}

/** Lists the files that git tracks within these paths, by their exact bytes as Latin-1 text. */
export async function trackedWithin(
  build: StartingBuild,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<Set<string>> {
  const checkout = relative(build.workspace.work, checkoutOf(build));
  const pathspecs = paths
    .filter((path) => isWithin(path, checkout))
    .map((path) => `:(literal)${relative(checkout, path)}`);

  const names = (await listTracked(build, [], pathspecs, signal)).split('\0').slice(0, -1);
  return new Set(names.map((name) => `${rawNameOf(checkout)}/${name}`));
}

/** Lists the `.git` folders of the submodules, named as in `trackedWithin`. */
export function submoduleGitDirs({ workspace, contents }: StartingBuild): string[] {
  const src = relative(workspace.work, workspace.src);
  return contents.submoduleFolders.map((folder) => rawNameOf(join(src, folder, '.git')));
}

async function listTracked(
  build: StartingBuild,
  options: readonly string[],
  pathspecs: readonly string[],
  signal: AbortSignal,
): Promise<string> {
  if (pathspecs.length === 0) return '';

  const cwd = checkoutOf(build);
  const depth = build.job.project.submodules ? ['--recurse-submodules'] : [];
  const args = ['ls-files', '-z', ...depth, ...options, '--', ...pathspecs];
  return (await runGit(args, { cwd, gitDir: join(cwd, '.git'), signal })).stdout.toString('latin1');
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
