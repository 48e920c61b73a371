import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

import { createCacheRig } from '../../executor/cache-rig.ts';
import { TestRepository } from '../../support/git.ts';
import { submodules, withSubmodules } from '../../support/submodules.ts';

function rigWithLib() {
  const rig = createCacheRig();
  const lib = new TestRepository(rig.root, 'org/lib');
  const at = (pin: string) => ({
    job: withSubmodules('org/lib'),
    files: submodules({ lib: ['../lib', pin] }),
  });
  return { ...rig, lib, at };
}

test('a cache keeps what was built in a submodule, and neither its tracked files nor its .git', async () => {
  const { lib, at, land, gate, stored } = rigWithLib();
  const [first, second] = [lib.push({ kept: '', deleted: '' }), lib.push({ deleted: null })];

  await land('touch lib/built', { ...at(first), paths: ['lib'] });
  expect(readFileSync(stored('.tar')[0], 'latin1')).not.toContain('lib/.git');
  expect((await gate('ls lib', { ...at(second), paths: ['lib'] })).found).toBe('built\nkept');
});

test('a key file can lie in a submodule', async () => {
  const { lib, at, land, stored } = rigWithLib();
  const counts = [];

  for (const files of [{ lock: 'one' }, { other: '' }, { lock: 'two' }]) {
    await land('mkdir -p deps; touch deps/file', { ...at(lib.push(files)), keyFiles: ['lib/lock'] });
    counts.push(stored('.tar').length);
  }
  expect(counts).toEqual([1, 1, 2]);
});
