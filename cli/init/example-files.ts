import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Files } from './seed.ts';

/** Reads the files of a folder under `examples/`. */
export function exampleFiles(name: string): Files {
  // The built file lies one folder deeper than its source.
  const beside = new URL('../../examples/', import.meta.url);
  const examples = existsSync(beside) ? beside : new URL('../../../examples/', import.meta.url);
  const folder = join(fileURLToPath(examples), name);

  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, 'utf8')]));
}
