/** The one way in which Sluice matches its users' regular expressions. */
import type { Pattern } from '../../model/condition.ts';
import { bestEngine } from './engines.ts';
import { Matcher, type PatternSupport } from './matcher.ts';

let shared: Matcher | undefined;

function matcher(): Matcher {
  return (shared ??= new Matcher(bestEngine()));
}

/**
 * True if the pattern matches at the start of the text or, for a negated pattern, does not. A pattern that RE2 cannot
 * run throws `SlowPatternError` when it passes its time limit.
 */
export function matches(pattern: Pattern, text: string): boolean {
  return matcher().matches(pattern, text);
}

/** As `matches`, but the pattern must cover the whole text. */
export function matchesWhole(pattern: Pattern, text: string): boolean {
  return matcher().matches(pattern, text, 'whole');
}

export function supportOf(regex: string): PatternSupport {
  return matcher().support(regex);
}

/** Says why RE2 cannot run a pattern, if it cannot. A slow pattern would stall an actor that matches it often. */
export function whyNotLinear(regex: string): string | undefined {
  const support = supportOf(regex);
  if (support.kind === 're2') return undefined;
  return `"${regex.slice(0, 200)}" is not a pattern that RE2 can run: ${support.reason}. Write it more simply.`;
}

/** Rewrites a pattern so that `matches` finds it anywhere in a text. */
export function anywhere(source: string): string {
  return between('[\\s\\S]*?', source, '');
}

/** Rewrites a pattern so that `matches` requires it to cover a text to its end. */
export function toTheEnd(source: string): string {
  return between('', source, '$');
}

function between(before: string, source: string, after: string): string {
  // Flags must stay in front.
  const flags = /^\(\?[ims]+\)/.exec(source)?.[0] ?? '';
  return `${flags}${before}(?:${source.slice(flags.length)})${after}`;
}
