import { join } from 'node:path';
import { expect, test } from 'vitest';

import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { wronglyLanded, wronglyPublished, type Change, type Project } from './checker.ts';
import { runSeed } from './run.ts';

const { SLUICE_SEED, SLUICE_SEEDS = '3' } = process.env;
const seeds = SLUICE_SEED
  ? [Number(SLUICE_SEED)]
  : Array.from({ length: Number(SLUICE_SEEDS) }, (_, n) => n + 1);

test.each(seeds)(
  'random git work lands and publishes nothing wrong, with seed %i',
  { timeout: 600_000 },
  async (seed) => {
    const { violations, merged } = await runSeed(seed);

    expect(violations, violations.join('\n')).toEqual([]);
    expect(merged).toBeGreaterThan(4);
  },
);

test('the checker notices a commit that nobody approved, lost work, a revert and an old tag', () => {
  const repo = new TestRepository(join(scratchFolder(), 'repos'));
  repo.git('config', 'core.logAllRefUpdates', 'always');
  const root = repo.push({ pin: 'old', 'marks/a/0': '0' });
  const stray = repo.commit({ 'marks/a/1': '1' }, root);
  const commit = repo.commit({ 'marks/a/2': '2' }, stray);
  repo.git(
    'update-ref',
    '-m',
    'sluice',
    'refs/heads/main',
    repo.commit({ 'marks/a/0': null, pin: 'new' }, stray),
  );

  const work = new Map([
    [stray, { adds: 'marks/a/1' }],
    [commit, { adds: 'marks/a/2' }],
  ]);
  const project: Project = { gitDir: repo.path, mode: 'merge', work, changes: [] };
  const patchset = { name: 'c1', commit, surelyOwns: [commit], mayOwn: [commit], firstMove: 0 };
  project.changes.push({
    project,
    patchsets: [patchset],
    state: 'merged',
    isApproved: true,
  } satisfies Change);

  expect(wronglyLanded(project, new Set()).join('\n')).toMatch(
    /not tested[^]*added the commit[^]*added marks\/a\/1[^]*removed marks\/a\/0[^]*changed the pin[^]*without marks\/a\/2/,
  );
  expect(wronglyPublished(['v2'], ['v1', 'v2'])).toEqual(['"v1" was pushed 0 times, and published 1 times.']);
});
