import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';

import { failureOf } from '../../../model/faults/failure.ts';
import { linesOf, makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { Forge } from '../../local/forge.ts';
import { Disk } from '../../support/disk.ts';
import { GIT_ENV } from '../../support/git.ts';
import { PROGRAM, type TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';

/** Moves a folder onto a disk of its own. */
function onDisk(folder: string): Disk {
  renameSync(folder, `${folder}.before`);
  const disk = new Disk(folder);
  onTestFinished(() => disk.remove());
  cpSync(`${folder}.before`, folder, { recursive: true });
  return disk;
}

describe('on a disk that is full', () => {
  test.each(['merge', 'squash-merge', 'rebase'] as const)(
    'each step of a %s fails in passing, wherever the room ends, and leaves nothing behind',
    async (mode) => {
      const forge = new Forge();
      const { app } = forge;
      const disk = onDisk(forge.root);
      app.push({ shared: '1\n2\n3\n4\n5\n' });
      const change = await forge.approved('fix', { shared: 'ONE\n2\n3\n4\n5\n' });
      app.push({ shared: '1\n2\n3\n4\nFIVE\n' });
      app.git('pack-refs', '--all');

      /** Tries with no room, and then with ever more. */
      async function squeeze<Value>(step: () => Promise<Value>): Promise<Value> {
        for (let pages = 0; ; pages++) {
          disk.fill(pages);
          const outcome = await step().then((value) => ({ value }), failureOf);
          disk.free();

          const files = readdirSync(app.path, { recursive: true, encoding: 'utf8' });
          expect(files.filter((name) => /\.lock$|\.new$/.test(name))).toEqual([]);
          if ('value' in outcome && pages > 0) return outcome.value;
          expect(outcome).toMatchObject({ kind: 'passing' });
        }
      }

      const { merge } = await squeeze(() => forge.speculate(change, { mode }));
      const landing = await squeeze(() => forge.source.land({ change, merge, mode }));
      await squeeze(() =>
        forge.source.report({ subject: { kind: 'change', change }, text: 'Done.', marker: 'a' }),
      );

      expect(landing).toEqual({ outcome: 'merged', commit: app.ref('main') });
      expect(app.git('show', 'main:shared')).toBe('ONE\n2\n3\n4\nFIVE');
      expect(app.note(change.commit).match(/Done/g)).toHaveLength(1);
      expect(app.git('fsck', '--strict', '--no-dangling')).toBe('');
    },
  );
});

/** A gate whose tests wait for the file `go`, and a pipeline that publishes tags. */
function siteWithRelease(): TestSite {
  const site = makeSite((folder) => ({
    projects: { app: projectWith(`until [ -e ${folder}/go ]; do sleep 0.05; done`) },
    configFiles: { 'publish.sh': `echo $ZUUL_REF >> ${folder}/published` },
    config: `
- job: {name: publish, run: publish.sh}
- pipeline: {name: release, manager: independent, trigger: {local: [{event: ref-updated, ref: ^refs/tags/}]}}
- project: {name: app, release: {jobs: [publish]}}
`,
  }));
  site.repo('app').git('tag', 'v1', 'main');
  site.repo('app').git('repack', '-adq');
  return site;
}

/** The fault strikes a full gate, and lasts until the status shows that work is waiting for it. */
async function rideOut(site: TestSite, url: string, begin: () => void, end: () => void): Promise<void> {
  const app = site.repo('app');
  const status = async () => (await fetch(`${url}/api/tenant/main/status`)).json();
  const commits = Array.from({ length: 10 }, (_, n) => submit(app, `c${n}`, { [`f${n}`]: 'x' }));
  await until(async () => JSON.stringify(await status()).includes('app#c9'));

  begin();
  writeFileSync(join(site.folder, 'go'), '');
  await until(async () => (await status()).waits.length > 0);
  end();

  for (const commit of commits)
    expect((await reportOn(app, commit)).match(/^\[gate\].*/gm)).toEqual(['[gate] Build succeeded.']);
  expect(app.paths('main').filter((path) => /^f\d$/.test(path))).toHaveLength(10);

  app.git('tag', 'v2', 'main');
  await until(() => linesOf(site, 'published').includes('refs/tags/v2'));
  expect(linesOf(site, 'published')).toEqual(['refs/tags/v2']);
}

describe('ten approved changes land, and no old tag is published, though for a while', () => {
  test('the disk is full', async () => {
    const site = siteWithRelease();
    const disk = onDisk(join(site.folder, 'repos'));
    const url = await site.launch().ready;

    await rideOut(
      site,
      url,
      () => disk.fill(),
      () => disk.free(),
    );
  });

  test('the disk is unmounted', async () => {
    const site = siteWithRelease();
    const disk = onDisk(join(site.folder, 'repos'));
    const url = await site.launch().ready;

    await rideOut(
      site,
      url,
      () => disk.unmount(),
      () => disk.mount(),
    );
  });

  test.each([
    ['the repository may not be read', '.', 0o000],
    ['its packs may not be read', 'objects/pack', 0o000],
    ['its branches may not be written', 'refs/heads', 0o555],
  ])('%s', async (_, part, permissions) => {
    const site = siteWithRelease();
    const path = join(site.repo('app').path, part);

    // Permissions bind root only without these capabilities.
    const asUser = ['--bounding-set=-dac_override,-dac_read_search', process.execPath, PROGRAM];
    const node = spawn('setpriv', [...asUser, 'serve', '-c', site.file], {
      env: GIT_ENV,
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    onTestFinished(async () => void (node.kill() && (await once(node, 'exit'))));
    const [url] = /http\S+/.exec(String(await once(node.stdout, 'data')))!;

    await rideOut(
      site,
      url,
      () => chmodSync(path, permissions),
      () => chmodSync(path, 0o755),
    );
  });
});
