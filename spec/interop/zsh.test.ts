import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

import { sluice } from '../cli/support.ts';
import { scratchFolder } from '../support/scratch.ts';

test('a zsh that has not set up completion takes the script', async () => {
  const { stdout: script } = await sluice('.', 'completion');
  const env = { ...process.env, ZDOTDIR: scratchFolder() };
  const zsh = spawnSync('zsh', ['-f', '-c', `${script}\necho $_comps[sluice]`], { env, encoding: 'utf8' });

  expect(zsh).toMatchObject({ stderr: '', stdout: expect.stringContaining('_sluice') });
});
