/** Runs of many seeds, which the default suite keeps short and the slow suite makes long. */
import { expect, vi } from 'vitest';
import type { Policy } from '../policies.ts';
import { simulate } from '../simulate.ts';

/** A generator that had stopped reaching these would leave the promises with nothing to check. */
const PLAIN_SIGNS = [
  /^merge /,
  /^cancel /,
  /^resume /,
  /conflicts with/,
  /which left gate/,
  /\(\w, \w\)|\(\w\): /,
  /^> kill/,
  /at cloud:/,
  /^> starve/,
  /^> refuse/,
  /^> fill-store/,
  /went wrong/,
  /does not own/,
  /^start post.*@v\d/,
];

/** What shows in a transcript that a policy was at work. */
const POLICY_SIGNS: Record<Policy, RegExp | RegExp[]> = {
  external: [
    / ci: SUCCESS/,
    /^cancel ci /,
    /^> ci .* late/,
    /^> ci .* twice/,
    /^> ci .* reversed/,
    /ci: TIMED_OUT/,
    /No CI has posted/,
  ],
  gearman: [/jenkins: SUCCESS/, /^cancel jenkins/, /^> reconnect-gearman/],
  batches: /It was tested in the batch/,
  lanes: /^> propose .* edits:/,
  flaky: /Try 1: /,
  reuse: /has passed on the same inputs/,
  freezes: /It waits for a freeze to end/,
};

/** The batch must be long enough to reach the rare signs too. */
export function expectBatchToKeepPromises(first: number, count: number): Promise<void> {
  return expectSigns(PLAIN_SIGNS, first, count, []);
}

export function expectFirstSeedsToKeepPromises(policies: readonly Policy[], count: number): Promise<void> {
  const signs = [/^merge /, /^> kill/, ...policies.flatMap((policy) => POLICY_SIGNS[policy])];
  return expectSigns(signs, 1, count, policies);
}

async function expectSigns(signs: RegExp[], first: number, count: number, policies: readonly Policy[]) {
  const lines = [];
  for (let seed = first; seed < first + count; seed++)
    lines.push(...(await simulate(seed, undefined, policies)).transcript);

  for (const sign of signs)
    expect(
      lines.some((line) => sign.test(line)),
      String(sign),
    ).toBe(true);
}

/** Each seed ends by its own bounds. A limit in real time would only measure how busy the machine is. */
export function liftTimeLimit(): void {
  vi.setConfig({ testTimeout: 0 });
}
