/** A folder as one file: gzip of a JSON object from path to base64, with `null` for a folder. */
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';

export function pack(folder: string, file: string | URL, isWanted: (path: string) => boolean): void {
  const contentOf = (path: string) => (statSync(path).isDirectory() ? null : readFileSync(path, 'base64'));
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(isWanted).sort();
  writeFileSync(
    file,
    gzipSync(JSON.stringify(Object.fromEntries(paths.map((path) => [path, contentOf(join(folder, path))])))),
    { flag: 'wx' },
  );
}

export function unpack(file: string | URL, folder: string): void {
  for (const [path, content] of Object.entries(JSON.parse(gunzipSync(readFileSync(file)).toString()))) {
    if (content === null) mkdirSync(join(folder, path), { recursive: true });
    else writeFileSync(join(folder, path), content as string, 'base64');
  }
}
