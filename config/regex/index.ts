/** The one way in which Sluice matches its users' regular expressions. */
import type { Pattern } from '../../model/condition.ts';
import { bestEngine } from './engines.ts';
import { Matcher, type Support } from './matcher.ts';

let shared: Matcher | undefined;

function matcher(): Matcher {
  return (shared ??= new Matcher(bestEngine()));
}

/**
 * Whether the pattern matches at the start of the text or, if it is negated, does not.
 * A pattern that RE2 cannot run throws `SlowPatternError` when it passes its time limit.
 */
export function matches(pattern: Pattern, text: string): boolean {
  return matcher().matches(pattern, text);
}

/** As `matches`, but the pattern must cover the whole text. */
export function matchesWhole(pattern: Pattern, text: string): boolean {
  return matcher().matches(pattern, text, 'whole');
}

export function supportOf(regex: string): Support {
  return matcher().support(regex);
}
