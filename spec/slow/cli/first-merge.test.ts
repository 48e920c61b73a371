/** From `init --from` to the first merge, by the steps that it prints. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startSite } from '../../cli/first-site.ts';
import { commit, sluice } from '../../cli/support.ts';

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
