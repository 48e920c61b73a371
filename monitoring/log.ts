import { destination, pino, stdTimeFunctions, type Level, type Logger } from 'pino';

import { formatLogLine } from './log-text.ts';

export interface LogOptions {
  readonly level?: Level;
  /** The log goes to standard error if no file is given. */
  readonly file?: string;
  /** The default is `text` on a terminal, and `json` anywhere else. */
  readonly format?: 'json' | 'text';
}

/** While the log's disk is full, this much output waits in memory, and further lines are lost. */
const MAX_UNWRITTEN_BYTES = 4 * 2 ** 20;

/** Makes a logger that writes one line for each entry. An entry that an event caused has the event's id in `event`. */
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
  return pino(options, { write: (line) => void output.write(formatLogLine(line, hasColours)) });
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
  // Only a write makes pino try the disk again, and an empty write still fits in the full buffer.
  output.on('drop', (text: string) => text !== '' && output.write(''));
  return output;
}
