/** A node takes seconds to start, so the tests of a file share one where they can. */
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'vitest';
import type { SitePlan, TestSite } from '../support/site.ts';
import { QuickSite } from './rig.ts';

/**
 * Returns a `test` whose tests are given one running `site`. Each must also pass alone, so it keeps to projects of its
 * own or only reads. `prepare` runs before the node starts.
 */
export function testOnSharedSite(plan: (folder: string) => SitePlan, prepare?: (site: TestSite) => void) {
  // eslint-disable-next-line no-empty-pattern -- Vitest reads what a fixture needs from this pattern.
  async function runningSite({}, use) {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sluice-spec-')));
    const site = new QuickSite(folder, plan(folder));
    prepare?.(site);
    await site.start();

    await use(site);
    await site.node!.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  return test.extend<{ runningSite: TestSite; site: TestSite }>({
    runningSite: [runningSite, { scope: 'file' }],
    site: async ({ runningSite, onTestFailed }, use) => {
      onTestFailed(() => console.error(runningSite.node!.log));
      await use(runningSite);
    },
  });
}
