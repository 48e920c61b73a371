/**
 * A ref's name is bytes, and need not be UTF-8. Sluice writes a byte that is not UTF-8 as an escape such as `\xE9`.
 * That cannot be mistaken for anything else, because git allows no backslash in a name.
 */
import { isUtf8 } from 'node:buffer';

const ESCAPE = /\\x([89A-F][0-9A-F])/g;
const MAX_CHARACTER_BYTES = 4;

// eslint-disable-next-line no-control-regex -- git forbids control characters
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/\/|\/\.|\.lock(\/|$)|[./]$/;

/** True if git allows this as the full name of a ref. */
export function isRefName(name: string): boolean {
  return name.startsWith('refs/') && !FORBIDDEN.test(name.replace(ESCAPE, '_'));
}

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();

  let name = '';
  for (let at = 0; at < bytes.length;) {
    const length = characterLength(bytes.subarray(at));
    name += length
      ? bytes.toString('utf8', at, at + length)
      : `\\x${bytes.toString('hex', at, at + 1).toUpperCase()}`;
    at += length ?? 1;
  }
  return name;
}

/** Returns the bytes of a name, or of a text with names in it. */
export function encodeName(name: string): Buffer {
  // Splitting leaves the escapes' digits at the odd places.
  return Buffer.concat(
    name.split(ESCAPE).map((part, index) => Buffer.from(part, index % 2 ? 'hex' : 'utf8')),
  );
}

/** Returns the path of a ref's file, or of a folder of refs. */
export function refPath(gitDir: string, name: string): string | Buffer {
  if (!name.includes('\\')) return `${gitDir}/${name}`;
  return Buffer.concat([Buffer.from(`${gitDir}/`), encodeName(name)]);
}

function characterLength(bytes: Buffer): number | undefined {
  for (let length = 1; length <= MAX_CHARACTER_BYTES; length++) {
    if (isUtf8(bytes.subarray(0, length))) return length;
  }
  return undefined;
}
