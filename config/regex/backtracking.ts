/** Runs the patterns that Python accepts and RE2 does not, such as lookaheads and backreferences. */
import { createContext, Script, type Context } from 'node:vm';

import { UserError } from '../../model/faults/errors.ts';
import type { Search } from './engines.ts';

export const MATCH_TIME_LIMIT_MS = 100;

/** The limit for all the matches of one piece of work together. Each match also has its own limit. */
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
  const regex = regexOf(source, anchor);

  return (text) => {
    if (spentMs !== undefined && spentMs > TOTAL_TIME_LIMIT_MS)
      throw new SlowPatternError(source, TOTAL_TIME_LIMIT_MS);
    const startMs = performance.now();

    // The limit is on wall time, so one miss may only mean that the process was not scheduled.
    const tryOnce = () => withinLimit(() => test(regex, text), MATCH_TIME_LIMIT_MS);
    const found = tryOnce() ?? tryOnce();
    if (spentMs !== undefined) spentMs += performance.now() - startMs;
    if (found === undefined) throw new SlowPatternError(source, MATCH_TIME_LIMIT_MS);
    return found;
  };
}

/** Returns the texts that a pattern matches at their start. That is far quicker than thousands of single matches. */
export function filterByPattern(source: string, texts: readonly string[]): string[] {
  const regex = regexOf(source, 'start');
  const found = withinLimit(() => texts.filter((text) => test(regex, text)), TOTAL_TIME_LIMIT_MS);
  if (!found) throw new SlowPatternError(source, TOTAL_TIME_LIMIT_MS);
  return found;
}

function regexOf(source: string, anchor: Anchor): RegExp {
  const [inlineFlags = '', flags = ''] = /^\(\?([ims]+)\)/.exec(source) ?? [];
  const body = new RegExp(fromPython(source.slice(inlineFlags.length))).source;
  return new RegExp(anchor === 'whole' ? `(?:${body})(?![^])` : body, `${flags}y`);
}

function test(regex: RegExp, text: string): boolean {
  regex.lastIndex = 0;
  return regex.test(text);
}

/** The time that matches have taken within the current call of `withinTotalLimit`, if one is running. */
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
function withinLimit<Result>(work: () => Result, timeout: number): Result | undefined {
  sandbox ??= { context: createContext(), script: new Script('work()') };
  sandbox.context.work = work;

  try {
    return sandbox.script.runInContext(sandbox.context, { timeout }) as Result;
  } catch {
    return undefined;
  }
}
