import { afterEach, expect, test, vi } from 'vitest';
import * as freezes from '../../../actors/pipeline/policies/freezes/matching.ts';
import * as lanes from '../../../model/lanes.ts';
import { POLICIES, type Policy } from '../../simulator/policies.ts';
import { expectFirstSeedsToKeepPromises, liftTimeLimit } from '../../simulator/checks/seeds.ts';
import { simulate } from '../../simulator/simulate.ts';

vi.mock('../../../actors/pipeline/policies/freezes/matching.ts', { spy: true });
vi.mock('../../../model/lanes.ts', { spy: true });
liftTimeLimit();

/** For each policy alone. All together get three times as many. */
const SEEDS = Number(process.env.SLUICE_SEEDS ?? 300) / 20;

afterEach(() => {
  vi.mocked(freezes.freezeOn).mockReset();
  vi.mocked(lanes.meet).mockReset();
});

test.for([...POLICIES.map((policy) => [[policy], SEEDS]), [POLICIES, 3 * SEEDS]])(
  'with %s, %i seeds keep the promises',
  ([policies, count]) => expectFirstSeedsToKeepPromises(policies, count),
);

async function firstFailure(policy: Policy, harm: RegExp): Promise<string | undefined> {
  for (let seed = 1; seed <= 100; seed++) {
    const failure = await simulate(seed, undefined, [policy]).then(() => '', String);
    if (harm.test(failure)) return failure;
  }
  return undefined;
}

test('the simulation notices when lanes that meet are gated apart', async () => {
  vi.mocked(lanes.meet).mockImplementation((one, other) => one.length > 0 && [one, other].includes('all'));
  expect(await firstFailure('lanes', /^Error: Seed \d+: What lands is what was tested/)).toBeDefined();
});

test('the simulation notices when a freeze stops nothing', async () => {
  vi.mocked(freezes.freezeOn).mockReturnValue(undefined);
  expect(await firstFailure('freezes', /^Error: Seed \d+: Nothing merges in a freeze/)).toBeDefined();
});
