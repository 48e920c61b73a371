/** Finds the expressions in a text, and parses them with GitHub's own parser. */
import { Lexer, Parser, type Expr } from '@actions/expressions';

import { messageOf } from '../../../../model/faults/errors.ts';
import { Unsupported } from '../notes.ts';

const CONTEXTS = 'github env vars job jobs steps runner secrets strategy matrix needs inputs'.split(' ');

const FUNCTIONS = [
  ...['success', 'failure', 'always', 'cancelled'].map((name) => ({ name, minArgs: 0, maxArgs: 0 })),
  { name: 'hashFiles', minArgs: 1, maxArgs: 255 },
];

/** A `}}` within quotes does not end an expression. */
const EXPRESSION = /\$\{\{((?:'[^']*'|[^'}]|\}(?!\}))*)\}\}/;

/** Returns literal texts at the even places, and the sources of expressions at the odd ones. */
export function splitTemplate(written: string): string[] {
  const pieces = written.split(EXPRESSION);
  if (pieces.some((piece, index) => index % 2 === 0 && piece.includes('${{')))
    throw new Unsupported('An expression here is not closed. End it with }}.');
  return pieces;
}

/** Returns the source of the expression, if the text is one expression and nothing else. */
export function soleExpression(written: string): string | undefined {
  const [before, source, after, ...more] = splitTemplate(written.trim());
  return before === '' && after === '' && more.length === 0 ? source : undefined;
}

export function parseExpression(source: string): Expr {
  try {
    if (source.trim() === '') throw new Error('It is empty');
    return new Parser(new Lexer(source).lex().tokens, CONTEXTS, FUNCTIONS).parse();
  } catch (error) {
    throw new Unsupported(`The expression "${source.trim()}" cannot be read: ${messageOf(error)}. Mend it.`);
  }
}

/** A condition that calls none of these applies only while all has gone well. */
export function asksForStatus(condition = ''): boolean {
  return /\b(success|failure|always|cancelled)\s*\(/i.test(condition.replace(/'[^']*'/g, ''));
}
