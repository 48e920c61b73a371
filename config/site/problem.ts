import { UserError } from '../../model/faults/errors.ts';

/** A fault in the site file. `readSite` puts the file's name before it. */
export class SiteFileError extends UserError {
  readonly line: number | undefined;

  constructor(line: number | undefined, message: string) {
    super(message);
    this.line = line;
  }
}

/** Formats a message as `file:line: message`, which editors and terminals turn into a link. */
export function located(path: string, line: number | undefined, message: string): string {
  return `${path}${line === undefined ? '' : `:${line}`}: ${message}`;
}
