import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';

import { checkSite } from '../../../cli/offline/check.ts';
import { withSite } from '../../../cli/offline/site.ts';
import { messagesOf } from '../../config/harness.ts';
import { frozenIn, loadLayout, migrated, summaryOf } from '../../config/v2-harness.ts';
import { CORPUS } from '../corpus-mirror.ts';

describe.skipIf(!CORPUS).each([
  ['wikimedia', 2182, 'REL1_43'],
  ['openstack-2017', 1595, 'stable/newton'],
])('the layout of %s', (name, projects, oldBranch) => {
  const config = resolve(CORPUS ?? '', 'v2', name, 'site.conf');

  test('loads, with a warning only of the Python file that the corpus lacks', async () => {
    expect(await withSite({ config }, checkSite)).toMatchObject({
      tenants: [{ name: 'default', projects }],
      errors: [{ severity: 'warning', message: expect.stringContaining('functions.py') }],
    });
  });

  test('freezes to the same jobs once it has migrated, for every project and pipeline', async () => {
    const [old, { layout }] = [await loadLayout(config), await migrated(config)];
    expect(messagesOf(layout)).toEqual([]);
    expect(summaryOf(layout)).toEqual(summaryOf(old));

    let withJobs = 0;
    for (const { project, pipelines } of summaryOf(old).projects) {
      for (const pipeline of pipelines) {
        for (const asked of [[{ branch: 'master' }], [{ branch: oldBranch }, { files: ['doc/index.rst'] }]]) {
          const frozen = frozenIn(old, project, pipeline, ...asked);
          expect(frozenIn(layout, project, pipeline, ...asked)).toBe(frozen);
          expect(frozen.slice(0, 4), 'its faults').toBe('[[],');
          if (frozen.includes('"gearman"')) withJobs++;
        }
      }
    }
    expect(withJobs).toBeGreaterThan(4 * projects);
  }, 300_000);
});
