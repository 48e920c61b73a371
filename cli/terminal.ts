/** Writing for a terminal, where users' text must not move the cursor or run as a command. */
import { styleText } from 'node:util';
import { printable } from '../model/text.ts';
import type { Tone } from '../web/wording.ts';

const COLOURS = { idle: 'dim', busy: 'cyan', good: 'green', warn: 'yellow', bad: 'red' } as const;

export { printable };

export function say(line = ''): void {
  console.log(printable(line));
}

export function warn(line: string): void {
  console.error(`warning: ${printable(line)}`);
}

export function styled(style: Tone | 'bold', text: string): string {
  const { stdout } = process;
  return stdout.isTTY && stdout.hasColors()
    ? styleText(style === 'bold' ? style : COLOURS[style], text)
    : text;
}

/** A word of a command that is printed to be pasted into a shell. */
export function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
