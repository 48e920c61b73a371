/** What the conformance suites share. */
import { deepStrictEqual, fail } from 'node:assert';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

const WAIT_LIMIT_MS = 60_000;
const WAIT_INTERVAL_MS = 20;

export interface ConformanceCase {
  readonly name: string;
  /** Rejects with an `AssertionError` if the driver does not conform. It sets up and removes all that it needs. */
  readonly run: () => Promise<void>;
}

export type Awaitable<Value> = Value | Promise<Value>;

/** The steps given to `onEnd` run after the case, in the reverse order. */
type CaseSetup<Subject> = (folder: string, onEnd: (undo: () => unknown) => void) => Promise<Subject>;

/** Makes a case of each check. Every case gets a subject of its own, in an empty folder. */
export function casesOf<Subject>(
  checks: Readonly<Record<string, (subject: Subject) => Promise<void>>>,
  setUp: CaseSetup<Subject>,
): ConformanceCase[] {
  return Object.entries(checks).map(([name, check]) => ({
    name,

    async run() {
      const folder = await mkdtemp(join(tmpdir(), 'sluice-conformance-'));
      const undos: (() => unknown)[] = [() => rm(folder, { recursive: true, force: true, maxRetries: 5 })];
      try {
        await check(await setUp(folder, (undo) => undos.unshift(undo)));
      } finally {
        await runAll(undos);
      }
    },
  }));
}

/** Runs every step, even after one has failed. */
async function runAll([step, ...rest]: readonly (() => unknown)[]): Promise<void> {
  try {
    await step?.();
  } finally {
    if (rest.length > 0) await runAll(rest);
  }
}

/** Resolves to the first truthy value of `probe`. `what` completes "Waited in vain for". */
export async function waitFor<Value>(what: string, probe: () => Awaitable<Value>): Promise<Value> {
  const endMs = performance.now() + WAIT_LIMIT_MS;
  for (; performance.now() < endMs; await delay(WAIT_INTERVAL_MS)) {
    const value = await probe();
    if (value) return value;
  }
  fail(`Waited in vain for ${what}.`);
}

/** Like `deepStrictEqual`, but a plain object may have more properties than `expected` names. */
export function assertMatches(actual: unknown, expected: unknown): void {
  deepStrictEqual(partNamedBy(expected, actual), expected);
}

function partNamedBy(expected: unknown, actual: unknown): unknown {
  if (Array.isArray(expected) && Array.isArray(actual))
    return actual.map((entry, index) => partNamedBy(expected[index], entry));
  if (!isPlainObject(expected) || !isPlainObject(actual)) return actual;
  return Object.fromEntries(
    Object.keys(expected).map((key) => [key, partNamedBy(expected[key], actual[key])]),
  );
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
