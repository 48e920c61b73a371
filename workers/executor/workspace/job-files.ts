/** Reads files that a job can write to. Whatever the job has put there, this neither follows a link nor blocks. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';

import { codeOf, messageOf } from '../../../model/faults/errors.ts';

export type JobFile = { readonly text: string } | { readonly fault: string };

/** An absent file has an empty text. A fault completes a sentence that begins with the file's name. */
export function readJobFile(path: string, maxBytes: number): JobFile {
  let file: number | undefined;
  try {
    file = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const stats = fstatSync(file);
    if (!stats.isFile()) return { fault: 'is not a regular file. Write a JSON object to it' };
    if (stats.size > maxBytes) return { fault: tooLarge(maxBytes) };

    const bytes = Buffer.alloc(stats.size);
    return { text: bytes.toString('utf8', 0, readSync(file, bytes)) };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return { text: '' };
    return { fault: `cannot be read (${codeOf(error) ?? messageOf(error)}). Make it a regular file` };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export function tooLarge(maxBytes: number): string {
  return `holds more than ${maxBytes} bytes. Put large data among the logs, and return its name`;
}
