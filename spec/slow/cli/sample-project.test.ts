/** From `init` to the first merge, by the steps that it prints. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startSite } from '../../cli/first-site.ts';
import { commit, sluice } from '../../cli/support.ts';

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
