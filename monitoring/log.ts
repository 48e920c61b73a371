import { destination, pino, stdTimeFunctions, type Level, type Logger } from 'pino';

import { asText } from './log-text.ts';

export interface LogOptions {
  readonly level?: Level;
  /** Standard error by default. */
  readonly file?: string;
  /** `text` on a terminal, and else `json`, by default. */
  readonly format?: 'json' | 'text';
}

/** Writes one line for each entry. One that stems from an event has its id in `event`. */
export function createLogger({ level = 'info', file, format }: LogOptions = {}): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const output = destination({ dest: file ?? process.stderr.fd, mkdir: true, sync: true });

  const isTerminal = file === undefined && process.stderr.isTTY;
  if ((format ?? (isTerminal ? 'text' : 'json')) === 'json') return pino(options, output);

  const hasColours = isTerminal && process.stderr.hasColors();
  return pino(options, { write: (line) => void output.write(asText(line, hasColours)) });
}
