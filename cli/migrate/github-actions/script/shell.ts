/** Writes words and tests for a POSIX shell. */
import { quoted } from '../../../terminal.ts';
import { isFixed, partsOf } from '../expressions/text.ts';

/** A test is decided already, or is a command whose exit status decides it. */
export type Test = boolean | string;

export const SUCCEEDING = '[ $job_status = 0 ]';

/** Returns one word, in which nothing is expanded but the variables that the text refers to. */
export function word(text: string): string {
  if (isFixed(text)) return quoted(text);

  const pieces = partsOf(text).map((part) =>
    'literal' in part ? part.literal.replace(/["$`\\]/g, '\\$&') : `\${${part.variable}}`,
  );
  return `"${pieces.join('')}"`;
}

/** As `word`, but a leading `~/` is the home folder. */
export function pathWord(text: string): string {
  return text.startsWith('~/') ? `"$HOME"${word(text.slice(1))}` : word(text);
}

/** The `echo` of some shells acts on backslashes. */
export function print(text: string): string {
  return `${text.includes('\\') ? "printf '%s\\n'" : 'echo'} ${word(text)}`;
}

export function not(test: Test): Test {
  return typeof test === 'boolean' ? !test : `! ${/^!| (&&|\|\|) /.test(test) ? `{ ${test}; }` : test}`;
}

export function allOf(tests: readonly Test[]): Test {
  return !tests.includes(false) && joined(tests, '&&', '||', true);
}

export function anyOf(tests: readonly Test[]): Test {
  return tests.includes(true) || joined(tests, '||', '&&', false);
}

/** The shell gives `&&` and `||` the same precedence, so an operand that has the other one is put in braces. */
function joined(tests: readonly Test[], operator: string, other: string, ifNone: boolean): Test {
  const open = [...new Set(tests)].filter((test) => typeof test === 'string');
  if (open.length <= 1) return open[0] ?? ifNone;
  return open.map((test) => (test.includes(` ${other} `) ? `{ ${test}; }` : test)).join(` ${operator} `);
}

/** Indents commands, unless that could change a text that spans lines. */
export function indented(commands: string): string {
  const spansLines = (line: string) =>
    /<<|\S\\$/.test(line) || /["'`]/.test(line.replace(/^\s*#.*|\\.|'[^']*'|"(?:\\.|[^"\\])*"/g, ''));
  return commands.split('\n').some(spansLines) ? commands : commands.replace(/^(?=.)/gm, '  ');
}
