import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { scratchFolder } from '../../support/scratch.ts';
import { RunningNode, TestSite } from '../../support/site.ts';

const LIBRARY = new URL('../../../dist/node/index.js', import.meta.url);

test('startNode gives up on a site whose only tenant cannot be loaded, and leaves nothing running', async () => {
  const site = new TestSite(scratchFolder(), { projects: {} });
  rmSync(site.config.path, { recursive: true });

  const file = join(site.folder, 'program.mjs');
  const start = `startNode({ config: ${JSON.stringify(site.file)} })`;
  writeFileSync(
    file,
    `import { startNode } from '${LIBRARY}';\nawait ${start}.catch(({ message }) => console.error(message));`,
  );
  const program = new RunningNode([file]);
  onTestFinished(async () => void (await program.stop('SIGKILL')));

  expect(await program.ended).toBe(0);
  expect(program.log).toMatch(/^The tenant main cannot be loaded: .*config has no repository/m);
});
