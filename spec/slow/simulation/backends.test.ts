import { afterEach, expect, test, vi } from 'vitest';
import * as statuses from '../../../backends/external/actors/statuses.ts';
import * as branches from '../../../backends/external/actors/branches.ts';
import { expectFirstSeedsToKeepPromises, liftTimeLimit } from '../../simulator/checks/seeds.ts';
import { BACKENDS, POLICIES } from '../../simulator/policies.ts';
import { simulate } from '../../simulator/simulate.ts';

vi.mock('../../../backends/external/actors/statuses.ts', { spy: true });
vi.mock('../../../backends/external/actors/branches.ts', { spy: true });
liftTimeLimit();

// With everything on, a reused result is rare, and fewer seeds would not reach one.
const SEEDS = Number(process.env.SLUICE_SEEDS ?? 300) / 10;

afterEach(() => void vi.resetAllMocks());

test.for([[['external']], [['gearman']], [[...BACKENDS, ...POLICIES]]])(
  'with %s, the seeds keep the promises',
  ([features]) => expectFirstSeedsToKeepPromises(features, SEEDS),
);

async function firstFailure(harm: RegExp): Promise<string | undefined> {
  for (let seed = 1; seed <= 100; seed++) {
    const failure = await simulate(seed, undefined, ['external']).then(() => '', String);
    if (harm.test(failure)) return failure;
  }
  return undefined;
}

test('the simulation notices when anybody may post a status', async () => {
  const { evidenceFor } = await vi.importActual('../../../backends/external/actors/statuses.ts');
  vi.mocked(statuses.evidenceFor).mockImplementation((build, ...rest) =>
    evidenceFor({ ...build, job: { ...build.job, postedBy: undefined } }, ...rest),
  );
  expect(await firstFailure(/^Error: Seed \d+: What lands is what was tested/)).toBeDefined();
});

test('the simulation notices when a test branch is left behind', async () => {
  vi.mocked(branches.deleteBranches).mockReturnValue(undefined);
  expect(await firstFailure(/^Error: Seed \d+: Something is left behind.*the branch/)).toBeDefined();
});
