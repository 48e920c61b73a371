import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const LFS_ATTRIBUTES = { '.gitattributes': '*.bin filter=lfs diff=lfs merge=lfs -text\n' };

export function oidOf(content: string): string {
  return createHash('sha256').update(content).digest('hex');
}

export function pointerTo(content: string): string {
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${oidOf(content)}\nsize ${content.length}\n`;
}

export function objectIn(gitDir: string, content: string): string {
  const oid = oidOf(content);
  return join(gitDir, 'lfs/objects', oid.slice(0, 2), oid.slice(2, 4), oid);
}

/** Stores an object in a bare repository, and returns its pointer. */
export function storeIn(gitDir: string, content: string): string {
  const path = objectIn(gitDir, content);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return pointerTo(content);
}
