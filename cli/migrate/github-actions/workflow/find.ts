/** Finds the workflow files that the command line names, and the clone that they belong to. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';

import { MAX_FILE_BYTES, TOO_LARGE } from '../../../../config/yaml/document.ts';
import { messageOf, UserError } from '../../../../model/faults/errors.ts';
import { tryGit } from '../../../local/git.ts';
import { readWorkflow, type WorkflowFile } from './read.ts';

const WORKFLOWS = '.github/workflows';
const MAX_WORKFLOWS = 200;

/** What the rest of a project says about its workflows. */
export interface Clone {
  readonly name: string;
  /** The runner's variables that the project's own scripts mention. */
  readonly variables: ReadonlySet<string>;
  readonly read: (path: string) => string | undefined;
}

export async function findWorkflows(
  paths: readonly string[],
): Promise<{ files: WorkflowFile[]; clone: Clone }> {
  const named = paths.length > 0 ? paths : [join(await topOf('.'), WORKFLOWS)];
  const found = [...new Set(named.flatMap(filesAt).map((path) => resolve(path)))];
  if (found.length > MAX_WORKFLOWS)
    throw new UserError(`There are ${found.length} workflows. Name at most ${MAX_WORKFLOWS} at a time.`);

  const top = await topOf(dirname(found[0] ?? '.'));
  const shown = (path: string) => (path.startsWith(`${top}/`) ? relative(top, path) : path);
  const files = found.map((path) => readWorkflow(shown(path), bytesOf(path)));
  return { files, clone: await cloneAt(top) };
}

async function topOf(folder: string): Promise<string> {
  const path = resolve(folder);
  if (path.endsWith(`/${WORKFLOWS}`)) return dirname(dirname(path));
  return (await tryGit('-C', path, 'rev-parse', '--show-toplevel')) ?? path;
}

function filesAt(path: string): string[] {
  const remedy = 'Name a workflow file, a folder of them, or a clone.';
  if (!existsSync(path)) throw new UserError(`${path} does not exist. ${remedy}`);
  if (!statSync(path).isDirectory()) return [path];

  const isClone = existsSync(join(path, WORKFLOWS)) || existsSync(join(path, '.git'));
  const folder = isClone ? join(path, WORKFLOWS) : path;
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => /\.ya?ml$/.test(name)) : [];
  if (names.length === 0) throw new UserError(`${folder} has no .yml or .yaml file. ${remedy}`);
  return names.sort().map((name) => join(folder, name));
}

function bytesOf(path: string): Buffer {
  try {
    if (statSync(path).size > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}

async function cloneAt(top: string): Promise<Clone> {
  const others = [`:!${WORKFLOWS}/*.yml`, `:!${WORKFLOWS}/*.yaml`, ':!*.md', ':!*zuul*'];
  const mentions = await tryGit('-C', top, 'grep', '-IohwE', '(GITHUB|RUNNER)_[A-Z_]+', '--', ...others);

  const read = (path: string) => {
    const full = resolve(top, path);
    const isReadable = full.startsWith(`${top}/`) && statSync(full, { throwIfNoEntry: false })?.isFile();
    return isReadable ? bytesOf(full).toString() : undefined;
  };
  return { name: basename(top), variables: new Set(mentions?.split('\n')), read };
}
