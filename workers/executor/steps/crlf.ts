/**
 * Detects scripts with Windows line endings. A shell takes the CR for part of a word, and its errors do not show that.
 */
import { closeSync, openSync, readSync } from 'node:fs';

const FIRST_LINE_BYTES = 4096;

export const CRLF_ADVICE =
  'The script was saved with Windows line endings (CRLF), which a shell cannot read. ' +
  'Save it with LF, and add "*.sh text eol=lf" to .gitattributes.';

export function hasCrlf(path: string): boolean {
  const start = Buffer.alloc(FIRST_LINE_BYTES);
  const file = openSync(path, 'r');
  try {
    return /^[^\n\0]*\r\n/.test(start.toString('latin1', 0, readSync(file, start)));
  } finally {
    closeSync(file);
  }
}
