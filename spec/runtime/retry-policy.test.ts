import { expect, test } from 'vitest';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { failureOf, Unavailable } from '../../model/faults/failure.ts';
import { RETRY_LIMITS, RetryPolicy } from '../../model/faults/retry-policy.ts';

const withCode = (code: string) => Object.assign(new Error('It failed.'), { code });

test.each([
  [withCode('ENOSPC'), 'passing'],
  [new Error('git update-ref failed: fatal: write error: No space left on device'), 'passing'],
  [new UserError('It cannot be read.', { cause: withCode('EIO') }), 'passing'],
  [new Error('Wrapped.', { cause: new Unavailable('The forge is down.') }), 'passing'],
  [new UserError('There is no job "no space left on device".'), 'lasting'],
  [new TypeError('x is undefined'), 'unclear'],
  ['text', 'unclear'],
])('%s is %s', (error, kind) => {
  expect(failureOf(error).kind).toBe(kind);
});

test('an error that has crossed from another thread keeps its words', () => {
  expect(messageOf({ code: 'SQLITE_CORRUPT', message: 'The file is damaged.' })).toBe('The file is damaged.');
});

/** How long the work has been failing when it is given up. */
function lifeOf(failure): number {
  const policy = new RetryPolicy();
  for (let nowMs = 0, state; ;) {
    const decision = policy.decide(failure, state, nowMs);
    if (decision.action === 'give-up') return nowMs;
    [nowMs, state] = [nowMs + decision.delayMs, decision.state];
  }
}

test('every kind of failure is given up in the end, and only a lasting one within a minute', () => {
  expect(lifeOf({ kind: 'lasting' })).toBe(0);
  expect(lifeOf({ kind: 'unclear' })).toBeGreaterThan(60_000);
  expect(lifeOf({ kind: 'unclear' })).toBeLessThan(120_000);
  expect(lifeOf({ kind: 'passing' }) - RETRY_LIMITS.maxWaitMs).toSatisfy((ms) => ms >= 0 && ms < 15_000);
});

test('a server that asks to be left alone is, for an hour at most', () => {
  expect(new RetryPolicy().delayMs(1, 90_000)).toBe(90_000);
  expect(new RetryPolicy().delayMs(1, Infinity)).toBe(3_600_000);
});
