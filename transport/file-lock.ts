import { closeSync, openSync } from 'node:fs';
import { tryLock } from 'fs-native-extensions';

/**
 * Takes the kernel's lock on a file and returns its descriptor, or undefined if another process holds the lock. The
 * lock ends when the last process with that descriptor closes it or dies, so it is never stale.
 */
export function tryLockFile(path: string): number | undefined {
  const descriptor = openSync(path, 'a', 0o600);
  if (tryLock(descriptor)) return descriptor;

  closeSync(descriptor);
  return undefined;
}
