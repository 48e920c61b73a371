import { destination, pino, stdTimeFunctions, type Level, type Logger } from 'pino';

export interface LogOptions {
  readonly level?: Level;
  /** Standard error by default. */
  readonly file?: string;
}

/** Writes one JSON object a line. A line that stems from an event has its id in `event`. */
export function createLogger({ level = 'info', file }: LogOptions = {}): Logger {
  const format = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(format, destination({ dest: file ?? process.stderr.fd, mkdir: true, sync: true }));
}
