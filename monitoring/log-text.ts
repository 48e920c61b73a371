/** Formats a log entry as a line for people to read. */
import { styleText } from 'node:util';

import { printable } from '../model/values/text.ts';

type Colour = Parameters<typeof styleText>[0];

const COLOURS: Readonly<Record<string, Colour>> = {
  info: 'green',
  warn: 'yellow',
  error: 'red',
  fatal: 'red',
};

interface LogEntry extends Record<string, unknown> {
  readonly time: string;
  readonly level: string;
  readonly msg?: string;
}

/** Leaves out `node` and `actor`: a terminal shows only one node, and the message names the actor's subject. */
export function formatLogLine(json: string, hasColours: boolean): string {
  const { time, level, msg = '', node, actor, ...fields } = JSON.parse(json) as LogEntry;
  const paint = (colour: Colour, text: string) =>
    hasColours ? styleText(colour, text, { validateStream: false }) : text;

  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${formatValue(value)}`);
  const parts = [
    paint('dim', new Date(time).toTimeString().slice(0, 8)),
    paint(COLOURS[level] ?? 'dim', level.padEnd(5)),
    printable(msg),
    ...(pairs.length > 0 ? [paint('dim', printable(pairs.join(' ')))] : []),
  ];
  return `${parts.join(' ')}\n`;
}

function formatValue(value: unknown): string {
  return typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
}
