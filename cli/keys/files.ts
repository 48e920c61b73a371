/** Reads and writes the files that the user names on the command line. */
import { readFileSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';

export function readUserFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read ${path} (${codeOf(error) ?? messageOf(error)}). Check the path.`);
  }
}

export function writeUserFile(path: string, text: string, mode?: number): void {
  try {
    writeFileSync(path, text, { mode, flush: true });
  } catch (error) {
    throw new UserError(`Cannot write ${path} (${codeOf(error) ?? messageOf(error)}). Choose another path.`);
  }
}
