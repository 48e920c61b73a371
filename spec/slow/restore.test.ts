/** Restoring a backup starts no release by itself. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, reportOn, submit } from '../e2e/rig.ts';

const RELEASE = `
- pipeline:
    name: release
    manager: independent
    trigger: {local: [{event: ref-updated, ref: ^refs/tags/.*}]}
`;

async function backedUpSite() {
  const site = makeSite((folder) => ({
    config: RELEASE,
    projects: {
      app: {
        'zuul.yaml':
          '- job: {name: publish, run: publish.sh}\n- project: {gate: {jobs: [noop]}, release: {jobs: [publish]}}',
        'publish.sh': `while [ -e ${folder}/hold ]; do sleep 0.02; done; echo $ZUUL_REF >> ${folder}/published`,
      },
    },
  }));
  const [app, backup] = [site.repo('app'), join(site.folder, 'site.backup')];
  await site.start();

  return {
    site,
    app,
    tag: (name: string) => app.setRefs({ [`refs/tags/${name}`]: app.ref('refs/heads/main')! }),
    published: () => linesOf(site, 'published').map((ref) => ref.replace('refs/tags/', '')),
    held: async () => JSON.parse((await site.sluice('held', '--json')).stdout).held,
    backUp: async () => expect(await site.sluice('backup', backup)).toMatchObject({ code: 0 }),

    async restore(meanwhile = () => {}) {
      await site.node!.stop();
      rmSync(join(site.folder, 'state/nats'), { recursive: true });
      expect(await site.sluice('restore', backup)).toMatchObject({ code: 0 });
      meanwhile();
      await site.start();
    },
  };
}

test('a restored site holds what may have run, lists it, and lets the operator run or drop it', async () => {
  const { site, app, tag, published, held, backUp, restore } = await backedUpSite();
  const hold = join(site.folder, 'hold');

  writeFileSync(hold, '');
  tag('queued');
  await until(async () => (await site.items('release')).length === 1);
  await backUp();
  rmSync(hold);
  await until(() => published().length === 1);
  tag('later');
  await until(() => published().length === 2);

  let approved;
  await restore(() => {
    tag('missed');
    approved = submit(app, 'a', { a: '' });
  });
  expect(await reportOn(app, approved)).toContain('SUCCESS');

  tag('new');
  await until(() => published().includes('new'));
  const events = await held();
  expect(events.map(({ label }) => label.split('/').at(-1)).sort()).toEqual(['later', 'missed', 'queued']);
  expect(published()).toEqual(['queued', 'later', 'new']);
  await until(async () =>
    /Waiting: Running release for .*later.*sluice held/.test(
      (await site.sluice('status', '--url', await site.node!.ready)).stdout,
    ),
  );

  expect(await site.sluice('held', '--run', 'nothing')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Nothing is held as'),
  });
  const { id } = events.find(({ label }) => label.endsWith('missed'));
  expect(await site.sluice('held', '--run', id)).toMatchObject({ code: 0 });
  expect(await site.sluice('held', '--drop', 'all')).toMatchObject({ code: 0 });

  await until(() => published().includes('missed'));
  expect(await held()).toEqual([]);
  expect(published()).toEqual(['queued', 'later', 'new', 'missed']);
});

test('a restored site that finds nothing holds nothing of what comes next', async () => {
  const { site, tag, published, held, backUp, restore } = await backedUpSite();
  await backUp();
  await restore();

  expect(await held()).toEqual([]);
  tag('new');
  await until(() => published().length === 1);
  expect((await site.get('/api/tenant/main/status')).waits).toEqual([]);
});
