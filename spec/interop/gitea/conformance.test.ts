import { describe, test } from 'vitest';

import { giteaDriver } from '../../../drivers/gitea/driver.ts';
import { sourceConformance } from '../../../testing/index.ts';
import { GiteaForge } from '../../forges/gitea/forge.ts';

describe.each([
  ['with webhooks', {}],
  ['by polling, and merging by its API', { poll_interval: '0.2', landing: 'api' }],
])('a real Gitea, %s', (_kind, settings) => {
  const cases = sourceConformance(giteaDriver, async (folder) => {
    const forge = new GiteaForge(folder, { settings });
    await forge.start();
    return forge;
  });
  for (const { name, run } of cases) test(name, run);
});
