/** Runs the patterns that Python accepts and RE2 does not, such as lookaheads and backreferences. */
import { createContext, Script, type Context } from 'node:vm';

import { UserError } from '../../model/errors.ts';
import type { Search } from './engines.ts';

export const MATCH_TIME_LIMIT_MS = 100;

/** For all the matches of one piece of work, which each keep within their own limit. */
export const TOTAL_TIME_LIMIT_MS = 10_000;

export type Anchor = 'start' | 'whole';

/** Neither "matches" nor "does not match" is a safe guess for a pattern that ran out of time. */
export class SlowPatternError extends UserError {
  constructor(source: string, limitMs: number) {
    super(
      `The pattern "${source}" took more than ${limitMs} ms to match. ` +
        'Write it without lookarounds and backreferences, so that RE2 can run it.',
    );
  }
}

/** Throws a `SyntaxError` for a pattern that is not valid. */
export function compileBacktracking(source: string, anchor: Anchor): Search {
  const [inlineFlags = '', flags = ''] = /^\(\?([ims]+)\)/.exec(source) ?? [];
  const body = new RegExp(fromPython(source.slice(inlineFlags.length))).source;
  const regex = new RegExp(anchor === 'whole' ? `(?:${body})(?![^])` : body, `${flags}y`);

  return (text) => {
    if (spentMs !== undefined && spentMs > TOTAL_TIME_LIMIT_MS)
      throw new SlowPatternError(source, TOTAL_TIME_LIMIT_MS);
    const startMs = performance.now();

    // The limit is on wall time, so one miss may only mean that the process was not scheduled.
    const found = testWithinLimit(regex, text) ?? testWithinLimit(regex, text);
    if (spentMs !== undefined) spentMs += performance.now() - startMs;
    if (found === undefined) throw new SlowPatternError(source, MATCH_TIME_LIMIT_MS);
    return found;
  };
}

let spentMs: number | undefined;

/** Runs synchronous work that may match a pattern against many texts, and gives back the error if that is slow. */
export function withinTotalLimit<Result>(work: () => Result): Result | SlowPatternError {
  const isOutermost = spentMs === undefined;
  spentMs ??= 0;

  try {
    return work();
  } catch (error) {
    if (error instanceof SlowPatternError) return error;
    throw error;
  } finally {
    if (isOutermost) spentMs = undefined;
  }
}

/** Escapes and character classes are matched too, so that nothing inside them is rewritten. */
const PYTHON_TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<|\(\?P=(\w+)\)|\(\?#[^)]*\)/gs;

function fromPython(source: string): string {
  return source.replace(PYTHON_TOKEN, (token, reference: string | undefined) => {
    if (reference !== undefined) return `\\k<${reference}>`;
    if (token === '(?P<') return '(?<';
    if (token === '\\A') return '(?<![^])';
    if (token === '\\Z') return '(?![^])';
    if (token.startsWith('(?#')) return '';
    return token.replace(/^(\[\^?)\]/, '$1\\]');
  });
}

let sandbox: { readonly context: Context; readonly script: Script } | undefined;

/** Only a script's timeout can interrupt a running `RegExp`. */
function testWithinLimit(regex: RegExp, text: string): boolean | undefined {
  sandbox ??= { context: createContext(), script: new Script('regex.test(text)') };
  regex.lastIndex = 0;
  Object.assign(sandbox.context, { regex, text });

  try {
    return sandbox.script.runInContext(sandbox.context, { timeout: MATCH_TIME_LIMIT_MS }) === true;
  } catch {
    return undefined;
  }
}
