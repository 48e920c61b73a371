import fc from 'fast-check';
import { expect, test } from 'vitest';

import { SlowPatternError } from '../../config/regex/backtracking.ts';
import type { RegexEngine } from '../../config/regex/engines.ts';
import { Matcher } from '../../config/regex/matcher.ts';
import { isPlain } from '../../config/regex/plain.ts';

/** What every implementation of RE2 must do. */
export function testPatterns(load: () => RegexEngine): void {
  const matches = (regex: string, text: string, anchor?: 'whole') =>
    new Matcher(load()).matches({ regex, negate: false }, text, anchor);

  test.each([
    ['stable', 'stable/1', true],
    ['stable', 'unstable', false],
    ['a|b', 'xb', false],
    ['^docs/.*\\.rst$', 'docs/é.rst', true],
    ['.$', '😀', true],
    ['(?i)readme', 'README', true],
    ['(?P<name>a)b', 'ab', true],
    ['[[:alpha:]]+\\d', 'ab1', true],
    ['\\Aa\\z', 'a', true],
    ['a.b', 'a\nb', false],
    ['(?s)a.b', 'a\nb', true],
    ['', 'anything', true],
  ])('RE2 runs %j on %j: %s', (regex, text, expected) => {
    expect(new Matcher(load()).support(regex)).toEqual({ kind: 're2' });
    expect(matches(regex, text)).toBe(expected);
  });

  test.each([
    ['^(?!stable/).*$', 'main', true],
    ['^(?!stable/).*$', 'stable/1', false],
    ['(?=b)', 'ab', false],
    ['(?P<x>a)(?P=x)', 'aa', true],
    ['(?i)(?!a)b', 'B', true],
    ['(?!x)a\\Z', 'ab', false],
  ])('backtracking runs %j on %j: %s', (regex, text, expected) => {
    expect(new Matcher(load()).support(regex).kind).toBe('backtracking');
    expect(matches(regex, text)).toBe(expected);
  });

  test.each(['(a', 'a)(b', '*a', '[a', 'a'.repeat(9000)])(
    'an invalid pattern is known as such (%#)',
    (regex) => {
      expect(new Matcher(load()).support(regex).kind).toBe('invalid');
    },
  );

  test('a whole match covers the text, and negation turns a match round', () => {
    expect([
      matches('a|ab', 'ab', 'whole'),
      matches('a', 'ab', 'whole'),
      matches('(?!x)a', 'ab', 'whole'),
    ]).toEqual([true, false, false]);
    expect(new Matcher(load()).matches({ regex: 'a', negate: true }, 'b')).toBe(true);
  });

  test('a pattern that would never end on a backtracking engine ends on RE2, and is stopped elsewhere', () => {
    const text = `${'a'.repeat(100)}!`;
    expect(matches('(a+)+$', text)).toBe(false);
    expect(() => matches('(?=a)(a+)+$', text)).toThrow(SlowPatternError);
  });

  test('every pattern that counts as plain compiles', () => {
    const engine = load();
    const piece = fc.constantFrom(...'a.*+?|^$()[]\\-_/ :', '(?:', '\\.', '\\d', '[a-z]', '[^/]', 'a-z');
    const patterns = fc
      .sample(fc.array(piece, { maxLength: 7 }), { seed: 1, numRuns: 5000 })
      .map((pieces) => pieces.join(''));
    const plain = patterns.filter(isPlain);

    expect(plain.length).toBeGreaterThan(500);
    for (const pattern of plain) expect(() => engine.compile(pattern), pattern).not.toThrow();
  });
}
