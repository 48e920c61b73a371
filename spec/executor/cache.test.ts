import fc from 'fast-check';
import { expect, test } from 'vitest';

import { chooseEvicted } from '../../workers/executor/cache/eviction.ts';
import { createCacheRig, leaving } from './cache-rig.ts';

test('an entry of the gate serves nobody until its buildset has landed', async () => {
  const { gate, check, settle, look, stored } = createCacheRig();
  const [first, second] = [await gate(leaving('first')), await gate(leaving('second'))];

  expect(first.pendingCaches).toEqual({ node: 'node-1', attempt: first.attempt });
  expect(second.found).toBe('');
  expect((await check('cat deps/word')).result).toBe('FAILURE');

  await Promise.all([settle(first, true), settle(first, true), settle(second, false)]);
  expect(await look()).toBe('first');
  expect(stored('.tar')).toHaveLength(1);
});

test('an entry of a check serves only later checks of its change', async () => {
  const { check, settle, look } = createCacheRig();
  const first = await check(leaving('unreviewed'));
  await settle(first, true);

  expect(first.pendingCaches).toBeUndefined();
  expect(first.notes).toMatch(
    /deps has no entry yet.\n.*deps is saved for later checks of this change: .*2 files/,
  );
  expect(await look()).toBe('');
  expect((await check(leaving('other'), { change: 8 })).found).toBe('');
  expect((await check(leaving('again'))).found).toBe('unreviewed');
});

test('the entry for the key comes before the latest, and is not saved again', async () => {
  const { land } = createCacheRig();
  const withSum = (sum: string) => ({ keyFiles: ['**/go.sum'], files: { 'a/b/go.sum': sum } });

  await land(leaving('one'), withSum('1'));
  expect(await land(leaving('two'), withSum('2'))).toMatchObject({
    found: 'one',
    notes: expect.stringMatching(
      /restored from the latest entry, of main.*\n.*saved for main, if this buildset lands/,
    ),
  });
  expect(await land(leaving('three'), withSum('1'))).toMatchObject({
    found: 'one',
    notes: expect.stringMatching(
      /^The cache of deps is restored from the entry for its key, of main: .* ms.$/,
    ),
  });
});

test('eviction makes the rest fit, and unshared entries never push the shared ones below half', () => {
  const entry = fc.record({
    bytes: fc.integer({ min: 1, max: 50 }),
    usedAtMs: fc.nat(),
    scope: fc.record({ kind: fc.constantFrom('shared', 'check', 'pending') }),
  });
  const bytesOf = (entries) => entries.reduce((sum, { bytes }) => sum + bytes, 0);
  const isShared = ({ scope }) => scope.kind === 'shared';

  const property = fc.property(fc.array(entry), (entries) => {
    const evicted = chooseEvicted(entries, { bytes: 100, entries: 100 });
    const kept = entries.filter((one) => !evicted.includes(one));
    const lost = evicted.filter(isShared);

    expect(bytesOf(kept)).toBeLessThanOrEqual(100);
    if (bytesOf(entries) <= 100) expect(evicted).toEqual([]);
    if (lost.length === 0) return;

    expect(bytesOf([...kept.filter(isShared), lost.at(-1)])).toBeGreaterThan(50);
    for (const { usedAtMs } of kept.filter(isShared))
      expect(usedAtMs).toBeGreaterThanOrEqual(lost.at(-1).usedAtMs);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
