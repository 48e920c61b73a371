import { destination, pino, stdTimeFunctions, type Level, type Logger } from 'pino';

import { asText } from './log-text.ts';

export interface LogOptions {
  readonly level?: Level;
  /** Standard error by default. */
  readonly file?: string;
  /** `text` on a terminal, and else `json`, by default. */
  readonly format?: 'json' | 'text';
}

/** While the log's own disk is full, this much of it waits in memory, and further lines are lost. */
const MAX_UNWRITTEN_BYTES = 4 * 2 ** 20;

/** Writes one line for each entry. One that stems from an event has its id in `event`. */
export function createLogger({ level = 'info', file, format }: LogOptions = {}): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const output = openOutput(file);

  const isTerminal = file === undefined && process.stderr.isTTY;
  if ((format ?? (isTerminal ? 'text' : 'json')) === 'json') return pino(options, output);

  const hasColours = isTerminal && process.stderr.hasColors();
  return pino(options, { write: (line) => void output.write(asText(line, hasColours)) });
}

/** A log that cannot be written must not end the node. */
function openOutput(file: string | undefined): ReturnType<typeof destination> {
  const output = destination({
    dest: file ?? process.stderr.fd,
    mkdir: true,
    sync: true,
    maxLength: MAX_UNWRITTEN_BYTES,
  });

  output.on('error', () => undefined);
  // Only a write tries the disk again, and an empty one still fits.
  output.on('drop', (text: string) => text !== '' && output.write(''));
  return output;
}
