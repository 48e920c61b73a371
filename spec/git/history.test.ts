import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';

import { ancestorsSince, commitsSince } from '../../git/history.ts';
import { Repository } from '../../git/repository.ts';
import { TestRepository } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';

/** A history with merges, several roots and clocks that are wrong. */
function randomHistory(seed: number) {
  const step = fc.record({
    back: fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 2 }),
    skew: fc.integer({ min: -8, max: 8 }),
  });
  const parents: number[][] = [];
  const plans = fc.sample(step, { seed, numRuns: 30 }).map(({ back, skew }, n) => {
    parents.push([...new Set(back)].map((distance) => n - distance).filter((index) => index >= 0));
    return {
      parents: parents[n].map((index) => `:${index + 1}`),
      message: `${n}`,
      timeSeconds: 1000 + n + skew,
    };
  });

  const real = new TestRepository(scratchFolder());
  const ids = real.commits(plans);
  const repository = Repository.open(real.path);
  onTestFinished(() => repository.close());

  const history = new Map<string, Set<string>>();
  for (const [n, id] of ids.entries()) {
    history.set(id, new Set([id, ...parents[n].flatMap((index) => [...history.get(ids[index])!])]));
  }
  return { repository, ids, has: (tip: string, id: string) => history.get(tip)!.has(id) };
}

test.each([1, 2, 3])(
  'merge bases follow their definition, whatever was asked before: seed %i',
  async (seed) => {
    const { repository, ids, has } = randomHistory(seed);
    const pairs = fc.sample(fc.tuple(fc.constantFrom(...ids), fc.constantFrom(...ids)), {
      seed,
      numRuns: 200,
    });

    for (const [ours, theirs] of pairs) {
      const common = ids.filter((id) => has(ours, id) && has(theirs, id));
      const best = common.filter((id) => !common.some((other) => other !== id && has(other, id)));

      expect([...(await repository.mergeBases(ours, theirs))].sort()).toEqual(best.sort());
      expect(await repository.isAncestor(theirs, ours)).toBe(has(ours, theirs));
    }
  },
);

test('the commits that a base lacks follow their definition', async () => {
  const { repository, ids, has } = randomHistory(4);
  const pairs = fc.sample(fc.tuple(fc.constantFrom(...ids), fc.constantFrom(...ids)), {
    seed: 4,
    numRuns: 50,
  });

  for (const [base, tip] of pairs) {
    const lacking = ids.filter((id) => has(tip, id) && !has(base, id)).sort();

    expect((await commitsSince(repository, base, tip)).sort()).toEqual(lacking);
    expect((await ancestorsSince(repository, base, tip, 99)).sort()).toEqual(
      lacking.filter((id) => id !== tip),
    );
  }
});
