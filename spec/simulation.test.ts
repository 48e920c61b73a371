/** The first few seeds. The slow suite runs hundreds, and plants bugs for them to find. */
import { expect, test } from 'vitest';
import { POLICIES } from './simulator/policies.ts';
import { expectFirstSeedsToKeepPromises } from './simulator/checks/seeds.ts';
import { simulate } from './simulator/simulate.ts';

const { SLUICE_SEED, SLUICE_POLICIES } = process.env;

if (SLUICE_SEED) {
  test(`seed ${SLUICE_SEED} keeps the promises`, async () => {
    const { transcript } = await simulate(Number(SLUICE_SEED), undefined, SLUICE_POLICIES?.split(','));
    console.log(transcript.join('\n'));
    expect(transcript).not.toEqual([]);
  });
}

test('the first seeds keep the promises', () => expectFirstSeedsToKeepPromises([], 10));

test('the first seeds keep the promises with every policy on', () =>
  expectFirstSeedsToKeepPromises(POLICIES, 5));

test('a seed always gives the same transcript', async () => {
  expect((await simulate(7)).transcript).toEqual((await simulate(7)).transcript);
});
