/** Accidents on the machine that runs the jobs. None may become a change's failure. */
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { linesOf, makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { Disk } from '../../support/disk.ts';
import { until } from '../../support/wait.ts';

function diskAt(folder: string): Disk {
  const disk = new Disk(folder);
  onTestFinished(() => disk.remove());
  return disk;
}

const waitFor = (file: string) => `while [ ! -e ${file} ]; do sleep 0.05; done`;

test('folders of the state that are removed are made again', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('echo hello') } }));
  const app = site.repo('app');
  await site.start();
  await reportOn(app, submit(app, 'first', { a: '' }));

  for (const name of ['logs', 'builds'])
    rmSync(join(site.folder, 'state', name), { recursive: true, maxRetries: 9 });
  const report = await reportOn(app, submit(app, 'second', { b: '' }));

  expect(report).toContain('- test: SUCCESS');
  const [build] = await until(async () => {
    const builds = await site.get('/api/tenant/main/builds?result=SUCCESS');
    return builds.length === 2 && builds;
  });
  expect(existsSync(join(site.folder, 'state/logs', build.uuid, 'job-output.txt'))).toBe(true);
});

test.each(['logs', 'builds'])('a build waits while the disk of state/%s is full', async (name) => {
  const site = makeSite(() => ({
    projects: {
      app: {
        ...projectWith('true'),
        'zuul.yaml': '- job: {name: test, run: test.sh, attempts: 1}\n- project: {gate: {jobs: [test]}}',
      },
    },
  }));
  const app = site.repo('app');
  const disk = diskAt(join(site.folder, 'state', name));
  await site.start();
  await reportOn(app, submit(app, 'first', { a: '' }));

  disk.fill();
  const commit = submit(app, 'second', { b: '' });
  await until(async () => (await site.get('/api/tenant/main/builds?result=RETRY')).length >= 3);
  await until(async () => JSON.stringify(await site.items()).includes("The executor's disk is full"));

  disk.free();
  expect(await reportOn(app, commit)).toContain('- test: SUCCESS');
});

test.each(['fills up', 'is removed'])(
  'a job that fails because its workspace %s is run again',
  async (accident) => {
    const site = makeSite((folder) => ({
      projects: {
        app: projectWith(
          `echo ran >> ${folder}/ran; ${waitFor(`${folder}/go`)}; head -c 99999 /dev/zero > output`,
        ),
      },
    }));
    const app = site.repo('app');
    const builds = join(site.folder, 'state/builds');
    const disk = accident === 'fills up' ? diskAt(builds) : undefined;
    await site.start();

    const commit = submit(app, 'a', { a: '' });
    await until(() => linesOf(site, 'ran').length === 1);
    if (disk) disk.fill();
    else rmSync(builds, { recursive: true });
    writeFileSync(join(site.folder, 'go'), '');

    await until(async () => (await site.get('/api/tenant/main/builds?result=RETRY')).length > 0);
    disk?.free();
    expect(await reportOn(app, commit)).toContain('- test: SUCCESS');
  },
);

test('a job that fails because its repository has lost its objects is run again', async () => {
  const site = makeSite((folder) => ({
    projects: { app: projectWith(`echo ran >> ${folder}/ran; ${waitFor(`${folder}/go`)}; git log`) },
  }));
  const app = site.repo('app');
  const objects = join(app.path, 'objects');
  await site.start();

  const commit = submit(app, 'a', { a: '' });
  await until(() => linesOf(site, 'ran').length === 1);
  renameSync(objects, `${objects}.away`);
  mkdirSync(objects);
  writeFileSync(join(site.folder, 'go'), '');

  await until(async () => (await site.get('/api/tenant/main/builds?result=RETRY')).length > 0);
  rmSync(objects, { recursive: true });
  renameSync(`${objects}.away`, objects);
  expect(await reportOn(app, commit)).toContain('- test: SUCCESS');
});
