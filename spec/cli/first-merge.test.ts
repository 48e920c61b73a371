/** From `init` to the first merge, by the steps that it prints. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { commit, sluice, startSluice } from './support.ts';

async function startSite(root: string, ...initOptions: string[]) {
  await sluice(root, 'init', 'ci', '--port', '0', ...initOptions);
  const { output } = startSluice(root, ['serve', '-c', 'ci/sluice.conf']);

  const url = await until(() => /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(output.stdout + output.stderr)?.[0]);
  const get = (path: string) => fetch(new URL(path, url));
  await until(async () => (await get('/health/ready')).ok);
  expect(await (await get('/api/tenant/main/config-errors')).json()).toEqual([]);

  /** Waits until the gate has finished with a commit. */
  const verdictOn = (id: string) =>
    until(async () => {
      const { pipelines = [] } = await (await get('/api/tenant/main/status')).json();
      return pipelines.find(({ name }) => name === 'gate')?.recent.find(({ refs }) => refs[0].commit === id);
    });
  return { get, verdictOn };
}

test('the sample project merges a good change, and so does the config project', async () => {
  const root = scratchFolder();
  const site = await startSite(root);

  for (const project of ['app', 'ci-config']) {
    const work = join(root, project);
    git(root, ['clone', '--quiet', `ci/repos/${project}.git`]);
    const id = commit(work, { README: 'Hello' });
    await sluice(work, 'propose', 'readme', '--approve');

    expect((await site.verdictOn(id)).result).toBe('MERGED');
    expect(git(join(root, `ci/repos/${project}.git`), ['show', 'main:README'])).toBe('Hello');
  }
});

test('a repository of your own refuses a bad change with its log, and merges the mended one', async () => {
  const root = scratchFolder();
  const work = join(root, 'shop');
  const gated = join(root, 'ci/repos/shop.git');
  git(root, ['init', '--quiet', '--initial-branch=trunk', work]);
  commit(work, { price: '1', 'test.sh': 'echo "the price is $(cat price)"; test "$(cat price)" -gt 0' });

  const site = await startSite(root, '--from', 'shop');
  git(work, ['remote', 'add', '--fetch', 'sluice', gated]);
  git(work, ['switch', '--quiet', '--create', 'my-change', 'sluice/trunk']);

  const bad = commit(work, { price: '0' });
  await sluice(work, 'propose');
  await sluice(work, 'approve');
  const refused = await site.verdictOn(bad);
  expect(refused.result).toBe('FAILURE');
  expect(await (await site.get(`${refused.jobs[0].url}job-output.txt`)).text()).toContain('the price is 0');

  const good = commit(work, { price: '2' });
  await sluice(work, 'propose', '--approve');
  expect((await site.verdictOn(good)).result).toBe('MERGED');
  expect(git(gated, ['show', 'trunk:price'])).toBe('2');
});
