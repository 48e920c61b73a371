/** Writes to the terminal, where users' text must not move the cursor or run as a command. */
import { styleText } from 'node:util';
import { printable } from '../model/values/text.ts';
import type { Tone } from '../web/wording.ts';

const COLOURS = { idle: 'dim', busy: 'cyan', good: 'green', warn: 'yellow', bad: 'red' } as const;

const FIRST_PROGRESS_MS = 1000;
const PROGRESS_INTERVAL_MS = 5000;

export { printable };

export function say(line = ''): void {
  console.log(printable(line));
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

export function warn(line: string): void {
  console.error(`warning: ${printable(line)}`);
}

/** Reports progress on a terminal while `work` runs. It prints whole lines, since git may be asking for a password. */
export async function withProgress<Result>(describe: () => string, work: Promise<Result>): Promise<Result> {
  if (!process.stderr.isTTY) return work;

  let timer = setTimeout(function report() {
    console.error(`${printable(describe())}...`);
    timer = setTimeout(report, PROGRESS_INTERVAL_MS);
  }, FIRST_PROGRESS_MS);
  return work.finally(() => clearTimeout(timer));
}

export function styled(style: Tone | 'bold', text: string): string {
  const { stdout } = process;
  return stdout.isTTY && stdout.hasColors()
    ? styleText(style === 'bold' ? style : COLOURS[style], text)
    : text;
}

/** Quotes one word of a command that is printed for the user to paste into a shell. */
export function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
