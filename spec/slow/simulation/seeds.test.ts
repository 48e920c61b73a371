import { afterEach, expect, test, vi } from 'vitest';
import * as generation from '../../../actors/generation.ts';
import * as retryRules from '../../../actors/retry-rules.ts';
import { expectBatchToKeepPromises, liftTimeLimit } from '../../simulator/checks/seeds.ts';
import { simulate } from '../../simulator/simulate.ts';
import type { World } from '../../simulator/world.ts';

vi.mock('../../../actors/generation.ts', { spy: true });
vi.mock('../../../actors/retry-rules.ts', { spy: true });
liftTimeLimit();

const { SLUICE_SEEDS = '300' } = process.env;
const BATCH = 50;

const range = (from: number, count: number) => Array.from({ length: count }, (_, index) => from + index);

afterEach(() => void vi.resetAllMocks());

test.for(range(0, Number(SLUICE_SEEDS) / BATCH).map((batch) => [batch * BATCH + 1, (batch + 1) * BATCH]))(
  'seeds %i to %i keep the promises',
  ([first]) => expectBatchToKeepPromises(first!, BATCH),
);

/** A planted bug shows in many ways, such as an item that is stuck. Each test looks for the harm that it is about. */
async function failuresUntil(harm: RegExp, tamper?: (world: World) => void): Promise<string[]> {
  const failures = [];
  for (const seed of range(1, 300)) {
    const failure = await simulate(seed, tamper).then(() => undefined, String);
    if (failure) failures.push(failure);
    if (failure && harm.test(failure)) break;
  }
  return failures;
}

test('the simulation notices when answers are not checked for their generation', async () => {
  vi.mocked(generation.isCurrent).mockReturnValue(true);
  const harm = /^Error: Seed \d+: (A job tests what is ahead|What lands is what was tested)/;

  expect((await failuresUntil(harm)).at(-1)).toMatch(harm);
});

test('the simulation notices when a passing fault is taken for a lasting one', async () => {
  const harm = /^Error: Seed \d+: (A passing fault drops nothing|An acknowledged event is never lost)/;
  vi.mocked(retryRules.isRetried).mockReturnValue(false);

  expect((await failuresUntil(harm)).at(-1)).toMatch(harm);
});

test('the simulation notices when a merge may bring commits that its patchset does not own', async () => {
  const harm = /^Error: Seed \d+: Only approved commits land/;

  expect((await failuresUntil(harm, ({ forge }) => (forge.checksOwnership = false))).at(-1)).toMatch(harm);
});

test('the simulation notices when the journal has no fence', async () => {
  const harm = /^Error: Seed \d+: Every piece of state has one writer/;
  const [first] = await failuresUntil(harm, ({ broker }) => (broker.fences = false));

  expect(first).toMatch(harm);
});
