import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { sluice } from '../../cli/support.ts';
import { releasedWrongly, violationsIn } from '../../cluster/chaos/checker.ts';
import { FAULTS } from '../../cluster/chaos/faults.ts';
import { runChaos } from '../../cluster/chaos/run.ts';
import { LocalForge } from '../../forges/local.ts';
import { scratchFolder } from '../../support/scratch.ts';

test('a cluster keeps its promises through one fault of every kind', { timeout: 720_000 }, async () => {
  const { counts, violations } = await runChaos({
    folder: scratchFolder(),
    seed: 1,
    faults: Object.keys(FAULTS).length,
  });

  expect(violations).toEqual([]);
  expect(Object.keys(counts).sort()).toEqual(Object.keys(FAULTS).sort());
});

test('the checker notices a lost change, a repeated report, an untested tree and a leaked semaphore', () => {
  const folder = scratchFolder();
  const forge = new LocalForge(join(folder, 'forge'));
  const submitted = ['good-1', 'good-2'].map((file) => ({
    forge,
    file,
    change: forge.propose({ [file]: '' }),
  }));

  const { commit } = submitted[1]!.change;
  forge
    .repo()
    .git('notes', '--ref=sluice', 'add', '-m', '[gate] Build succeeded.\n\n[gate] Build succeeded.', commit);
  forge.repo().setRefs({ 'refs/heads/main': commit });

  expect(violationsIn(folder, submitted).join('\n')).toMatch(
    /good-1 .* 0 reports[^]*good-2 .* 2 reports[^]*landed untested[^]*good-1 has not merged[^]*has leaked/,
  );
});

test('the checker notices an old tag that is published, and a new one that is not', () => {
  const folder = scratchFolder();
  const forge = new LocalForge(join(folder, 'forge'));
  const tags = ['old-1', 'old-2', 'new-3'].map((name) => ({ forge, name, commit: forge.push({ name }) }));
  writeFileSync(join(folder, 'published'), 'refs/tags/old-2\n');

  expect(releasedWrongly(folder, tags)).toEqual([
    'The old tag old-2 was published.',
    'The tag new-3 was released 0 times.',
  ]);
});

test('the demo runs on three nodes', { timeout: 240_000 }, async () => {
  const { code, stdout } = await sluice(
    scratchFolder(),
    'demo',
    '--nodes',
    '3',
    '--exit',
    '--port',
    '0',
    '--pace',
    '0',
  );

  expect(stdout).toMatch(/3 nodes share the work:(\n.*running.*(\n {4}\S+)+){3}[^]*4 changes merged/);
  expect(code).toBe(0);
});
