import fc from 'fast-check';
import { expect, test } from 'vitest';

import { balance } from '../../runtime/placement/balance.ts';

const NAMES = ['a', 'b', 'c', 'd', 'e'];

test('cells are spread evenly, by the fewest moves, whatever the order in which they are known', () => {
  const owners = fc
    .array(fc.constantFrom(...NAMES, undefined), { maxLength: 40 })
    .map((list) => list.map((node, n) => [`cell/${n}`, node] as const));

  const property = fc.property(owners, fc.subarray(NAMES, { minLength: 1 }), (before, nodes) => {
    const after = balance(new Map(before), nodes);
    const loads = (cells: Iterable<readonly [string, unknown]>) =>
      nodes.map((node) => [...cells].filter(([, owner]) => owner === node).length).sort((a, b) => b - a);

    const even = nodes.map(
      (_, n) => Math.floor(before.length / nodes.length) + Number(n < before.length % nodes.length),
    );
    const mostThatCanStay = loads(before).reduce((sum, load, n) => sum + Math.min(load, even[n]!), 0);

    expect(loads(after)).toEqual(even);
    expect(before.filter(([cell, node]) => after.get(cell) === node)).toHaveLength(mostThatCanStay);
    expect(balance(new Map(before.toReversed()), nodes.toReversed())).toEqual(after);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
