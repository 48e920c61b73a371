import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';

import { historyStore } from '../../history/store.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import { makeSite, reportOn } from '../e2e/rig.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { unpack } from './archive.ts';

describe.each(Array.from({ length: FORMAT_VERSION }, (_, n) => n + 1))('a site of format %i', (format) => {
  test('has its history', async () => {
    const folder = scratchFolder();
    unpack(new URL(`format-${format}.json.gz`, import.meta.url), folder);
    const store = historyStore({ kind: 'sqlite', path: join(folder, 'state/history.sqlite') });
    onTestFinished(() => store.close());

    expect(await store.builds({ tenant: 'main', isComplete: true, limit: 5 })).toMatchObject([
      { job: 'test', result: 'SUCCESS', buildset: { result: 'MERGED', refs: [{ label: 'app#merged' }] } },
    ]);
  });

  test.each(['state_dir', 'backup'])(
    'goes on from its %s, with its queue, its results and its key',
    async (from) => {
      const site = makeSite(() => ({ projects: { app: {} } }));
      rmSync(join(site.folder, 'repos'), { recursive: true });
      unpack(new URL(`format-${format}.json.gz`, import.meta.url), site.folder);
      const { key, commits, items } = JSON.parse(readFileSync(join(site.folder, 'expected.json'), 'utf8'));

      if (from === 'backup') {
        rmSync(join(site.folder, 'state/nats'), { recursive: true });
        expect(await site.sluice('restore', join(site.folder, 'site.backup'))).toMatchObject({ code: 0 });
      }
      const url = await (await site.start()).ready;

      for (const commit of commits)
        expect((await reportOn(site.repo('app'), commit)).match(/test: \w+/g)).toEqual(['test: SUCCESS']);
      await until(async () => (await site.pipeline()).recent.length === 3);
      expect(
        (await site.pipeline()).recent
          .slice(0, 2)
          .map(({ id }) => id)
          .sort(),
      ).toEqual(items.toSorted());
      await until(async () => (await site.get('/api/tenant/main/buildsets?result=SUCCESS')).length === 3);
      expect(await (await fetch(`${url}/api/tenant/main/key/app.pub`)).text()).toBe(key);
    },
  );
});
