import { isUtf8 } from 'node:buffer';
import { UserError } from '../model/faults/errors.ts';

/** This error says that a file is not text in an encoding that can be detected reliably. The caller adds the path. */
export class EncodingError extends UserError {
  readonly line: number;

  constructor(line: number, cause: string) {
    super(`${cause} Save the file as UTF-8.`);
    this.line = line;
  }
}

const NEWLINE = 0x0a;

/**
 * Decodes a file in UTF-8 or UTF-16, and drops its byte-order mark. Line endings are left as they are. A legacy
 * code page is refused, because a wrong guess would silently change names and passwords.
 *
 * @throws EncodingError
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  const text = decodeStrictly(bytes, encoding);

  const nul = text.indexOf('\0');
  if (nul >= 0) throw new EncodingError(lineAt(text, nul), 'This line holds a NUL byte, so it is not text.');

  return text;
}

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

function detectEncoding([first, second, third, fourth]: Uint8Array): Encoding {
  const isUtf32 = (third === 0 && fourth === 0 && first !== 0) || (first === 0 && second === 0);
  if (isUtf32) throw new EncodingError(1, 'This file is in UTF-32, or is not text.');

  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';

  // With no mark, UTF-16 shows in the zero half of the ASCII character that configuration starts with.
  if (second === 0) return 'utf-16le';
  if (first === 0) return 'utf-16be';
  return 'utf-8';
}

function decodeStrictly(bytes: Uint8Array, encoding: Encoding): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    if (encoding === 'utf-8') {
      throw new EncodingError(
        firstLineNotUtf8(bytes),
        'This line is not UTF-8: the file seems to be in a legacy code page, such as Windows-1252.',
      );
    }

    const text = new TextDecoder(encoding).decode(bytes);
    throw new EncodingError(lineAt(text, text.indexOf('\ufffd')), 'This line is broken UTF-16.');
  }
}

function firstLineNotUtf8(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(NEWLINE, start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

/** This pattern matches a single line that is one of git's conflict markers. */
export const CONFLICT_MARKER = /^(<{7}|={7}|>{7}|\|{7})( |$)/;
export const CONFLICT_ADVICE = 'A merge left a conflict marker here. Resolve the conflict.';
