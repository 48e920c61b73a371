/** `sluice run` on jobs that have a matrix, inputs, a cache and variables. */
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';

import { commit, startSluice } from '../../cli/support.ts';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';

function workingCopy(config: string, env = {}) {
  const [folder, cache] = [scratchFolder(), scratchFolder()];
  git(folder, ['init', '--quiet', '--initial-branch=main']);
  commit(folder, { 'zuul.yaml': config });
  return (...args: string[]) =>
    startSluice(folder, ['run', ...args], { XDG_CACHE_HOME: cache, ...env }).ended;
}

const MATRIX = `
- job:
    name: build
    matrix: { n: [1, 2] }
    script: test "$MATRIX_N" != "$BROKEN" && echo made by \${{ matrix.n }} > out
    outputs: [out]
- job: { name: ship, dependencies: [build], script: 'cd $SLUICE_INPUTS; grep . */out' }
- project: { check: { jobs: [build, ship] } }
`;

test('a job runs after those whose outputs it takes, and each keeps its logs', async () => {
  const logs = scratchFolder();
  const { code, stdout } = await workingCopy(MATRIX)('ship', '--logs', logs);

  expect(stdout).toContain('build-1/out:made by 1\nbuild-2/out:made by 2\n');
  expect([code, readdirSync(logs).sort()]).toEqual([0, ['build-1', 'build-2', 'ship']]);
});

test('one combination can be run alone, and one that fails stops only what depends on it', async () => {
  const run = workingCopy(MATRIX);

  expect((await run('build-2', '--env', 'BROKEN=1')).code).toBe(0);
  expect(await run('ship', '--env', 'BROKEN=1')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAILURE +build-1\nSUCCESS +build-2\nSKIPPED +ship\n/),
  });
});

test('the second run has the cache of the first, unless it is told not to', async () => {
  const run = workingCopy(`
- job: { name: test, cache: [{ paths: [~/.cache/tool] }], script: 'mkdir -p ~/.cache/tool; cd ~/.cache/tool; echo "found <$(ls)>"; touch kept' }
- project: { check: { jobs: [test] } }
`);

  expect((await run('test')).stdout).toContain('found <>');
  expect((await run('test')).stdout).toContain('found <kept>');
  expect((await run('test', '--no-cache')).stdout).toContain('found <>');
});

test('a variable of the terminal can stand in for a secret', async () => {
  const config = `
- secret: { name: pypi, data: { token: sealed } }
- job: { name: publish, env: { TOKEN: { secret: pypi, key: token } }, script: 'echo "token <$TOKEN>"' }
- project: { check: { jobs: [publish] } }
`;
  const run = workingCopy(config, { TOKEN: 'mine' });

  expect(await run('publish')).toMatchObject({
    stdout: expect.stringContaining('token <>'),
    stderr: expect.stringContaining('Give one with --env TOKEN.'),
  });
  expect((await run('publish', '--env', 'TOKEN')).stdout).toContain('token <mine>');
  expect((await run('publish', '--env', 'TOKN')).stderr).toContain('TOKN is not set here.');
});
