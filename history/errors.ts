import { codeOf, messageOf, UserError } from '../model/faults/errors.ts';

/** Makes a plain `Error`. SQLite's own errors would lose their message when they are cloned to another thread. */
export function asError(thrown: unknown): Error {
  return new Error(messageOf(thrown));
}

export function isDamage(error: unknown): boolean {
  const text = `${codeOf(error) ?? ''} ${messageOf(error)}`;
  return /SQLITE_(CORRUPT|NOTADB)|is not a database|malformed/.test(text);
}

export function damaged(path: string, error: unknown): UserError {
  return new UserError(
    `${path} is damaged (${messageOf(error)}). Move it away, with its -wal and -shm files, and it is made again ` +
      'from the last 7 days of history. To keep older builds, put a backup of it in its place. Gating goes on meanwhile.',
  );
}
