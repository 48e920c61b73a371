/** Accidents with configuration, on a real node. */
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECK, linesOf, makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';

const CENTRAL = '- project: {name: app, gate: {jobs: [noop]}}\n';

const waitFor = (file: string) => `while [ ! -e ${file} ]; do sleep 0.05; done`;
const errorsOf = async (site) => JSON.stringify(await site.get('/api/tenant/main/config-errors'));

/** Its refs stay as they are, so no event says when it is back. */
function hide(repository) {
  const path = join(repository.path, 'objects');
  renameSync(path, `${path}.away`);
  mkdirSync(path);
  return () => renameSync(`${path}.away`, path);
}

test('a repository that is unreadable during a reconfiguration keeps its jobs, and is read again', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('test ! -e bad') }, config: CENTRAL }));
  const app = site.repo('app');
  await site.start();
  await reportOn(app, submit(app, 'first', { a: '' }));

  // A running node has the trees that it has read in memory.
  await site.node!.stop();
  const restore = hide(app);
  await site.start();
  expect((await site.sluice('reconfigure')).stdout).toContain('It cannot read app');
  expect(await errorsOf(site)).toContain('cannot be read');

  restore();
  await until(async () => (await errorsOf(site)) === '[]');
  expect(await reportOn(app, submit(app, 'bad', { bad: '' }))).toContain('- test: FAILURE');
});

test.each(['app', 'config'])('a first start without %s loses no approval, and no job', async (name) => {
  const site = makeSite(() => ({ projects: { app: projectWith('test ! -e bad') }, config: CENTRAL }));
  const app = site.repo('app');
  const [good, bad] = [submit(app, 'good', { a: '' }), submit(app, 'bad', { bad: '' })];

  const restore = hide(name === 'app' ? app : site.config);
  const node = site.launch();
  await until(() => node.log.includes('cannot be read'));
  restore();

  expect(await reportOn(app, good)).toContain('- test: SUCCESS');
  expect(await reportOn(app, bad)).toContain('- test: FAILURE');
  expect(app.paths('main')).toEqual(['a', 'test.sh', 'zuul.yaml']);
});

test('a typo in the file of the pipelines empties no queue and loses no approval, also over a restart', async () => {
  const site = makeSite((folder) => ({ projects: { app: projectWith(waitFor(`${folder}/go`)) } }));
  const app = site.repo('app');
  const sound = `${site.config.git('show', 'main:zuul.yaml')}\n`;
  await site.start();

  const queued = submit(app, 'queued', { a: '' });
  await until(async () => (await site.items()).length === 1);
  site.config.push({ 'zuul.yaml': `${sound}- [` });
  await until(async () => (await errorsOf(site)).includes('stay as they were'));

  await site.node!.stop();
  const meanwhile = submit(app, 'meanwhile', { b: '' });
  await site.start();
  await until(async () => (await site.items()).length === 2);

  site.config.push({ 'zuul.yaml': sound });
  writeFileSync(join(site.folder, 'go'), '');
  for (const commit of [queued, meanwhile]) expect(await reportOn(app, commit)).toContain('- test: SUCCESS');
});

test('an empty tenant file is refused by reconfigure, by check and by a start', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  await site.start();
  writeFileSync(join(site.folder, 'main.yaml'), '');

  for (const command of ['reconfigure', 'check'])
    expect(await site.sluice(command)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('names no tenant'),
    });
  expect(await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }))).toContain('SUCCESS');

  await site.node!.stop();
  await expect(site.start()).rejects.toThrow('names no tenant');
});

test('the items of a removed project and of a removed tenant are each reported', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(waitFor(`${folder}/never`)),
      lib: projectWith(waitFor(`${folder}/never`), '{gate: {jobs: [own]}}', 'own'),
    },
  }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  await site.start();
  const [inApp, inLib] = [submit(app, 'a', { a: '' }), submit(lib, 'b', { b: '' })];
  await until(async () => (await site.items()).length === 2);

  site.writeTenants({ main: ['app'] });
  await site.sluice('reconfigure');
  expect(await reportOn(lib, inLib)).toContain('lib was removed from the tenant.');

  site.writeTenants({ other: [] });
  await site.sluice('reconfigure');
  expect(await reportOn(app, inApp)).toContain('gate was removed.');
});

test('a change that is built on, or depends on, an invalid configuration fails and runs no job', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(`echo ran >> ${folder}/ran`, '{check: {jobs: [test]}}'),
      lib: { 'zuul.yaml': '- project: {check: {jobs: [test]}}\n' },
    },
    config: CHECK,
  }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  await site.start();

  const invalid = app.propose('invalid', {
    'zuul.d/x.yaml': '',
    'zuul.yaml': `${app.git('show', 'main:zuul.yaml')}\n- jbo: {}\n`,
  });
  await reportOn(app, invalid, 'check');
  const builtOn = app.commit({ a: '' }, invalid);
  app.setRefs({ 'refs/for/main/built-on': builtOn });
  const depending = lib.propose('depending', { a: '' }, { message: 'Use it\n\nDepends-On: app#invalid' });

  for (const report of [await reportOn(app, builtOn, 'check'), await reportOn(lib, depending, 'check')])
    expect(report).toContain('depends on app#invalid, which has an invalid configuration');
  expect(linesOf(site, 'ran')).toEqual([]);
});

test('a cycle that is valid only as a whole does not fail a change that depends on it', async () => {
  const stanza = '- project: {queue: shared, check: {jobs: [noop]}}\n';
  const site = makeSite(() => ({
    projects: Object.fromEntries(['app', 'lib', 'user'].map((name) => [name, { 'zuul.yaml': stanza }])),
    config: `${CHECK}- queue: {name: shared, allow-circular-dependencies: true}\n`,
  }));
  const propose = (project: string, jobs: string, needs: string) =>
    site
      .repo(project)
      .propose('x', { 'zuul.yaml': stanza + jobs }, { message: `X\n\nDepends-On: ${needs}#x` });

  propose('app', '- job: {name: a}\n- job: {name: uses-b, parent: b}\n', 'lib');
  propose('lib', '- job: {name: b}\n- job: {name: uses-a, parent: a}\n', 'app');
  const depending = propose('user', '# edited\n', 'app');
  await site.start();

  expect(await reportOn(site.repo('user'), depending, 'check')).toContain('noop: SUCCESS');
});

test('all the builds of a buildset see one state of what they read, retries too', async () => {
  const jobs = `
- job: {name: first, run: first.sh, pre-run: pre.sh, required-projects: [lib]}
- job: {name: second, run: look.sh, dependencies: [first], required-projects: [lib]}
- project: {name: app, gate: {jobs: [first, second]}}
`;
  const look = (folder: string, version: string) =>
    `cd ../lib && echo "${version} $(git rev-parse HEAD) [$(git tag)] [$(git branch --list new)]" >> ${folder}/seen`;
  const site = makeSite((folder) => ({
    projects: { app: { README: '' }, lib: { README: '' } },
    config: jobs,
    configFiles: {
      'pre.sh': `test -e ${folder}/tried && exit; touch ${folder}/tried; (${look(folder, 'old')}); ${waitFor(`${folder}/go`)}; exit 1`,
      'first.sh': look(folder, 'old'),
      'look.sh': look(folder, 'old'),
    },
  }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  const before = lib.ref('main');
  await site.start();

  const commit = submit(app, 'a', { a: '' });
  await until(() => linesOf(site, 'seen').length === 1);
  const pushed = lib.push({ later: '' });
  lib.setRefs({ 'refs/tags/v1': pushed, 'refs/heads/new': pushed });
  site.config.push({ 'look.sh': look(site.folder, 'new'), 'first.sh': look(site.folder, 'new') });
  writeFileSync(join(site.folder, 'go'), '');

  expect(await reportOn(app, commit)).toContain('second: SUCCESS');
  expect(linesOf(site, 'seen')).toEqual(Array(3).fill(`old ${before} [] []`));
});

test('in a batch, that state also has what only an earlier change of the batch reads', async () => {
  const config = `
- queue: {name: shared}
- job: {name: first, run: first.sh, required-projects: [data]}
- job: {name: second, run: second.sh, dependencies: [first], required-projects: [data]}
- project: {name: app, queue: shared, gate: {jobs: [first, second]}}
- project: {name: lib, queue: shared, gate: {jobs: [noop]}}
`;
  const look = (folder: string) => `git -C ../data rev-parse HEAD >> ${folder}/seen`;
  const site = makeSite((folder) => ({
    gate: ['batch-size: 2', 'batch-wait: 600'],
    projects: { app: { README: '' }, lib: { README: '' }, data: { README: '' } },
    config,
    configFiles: { 'first.sh': `${look(folder)}; ${waitFor(`${folder}/go`)}`, 'second.sh': look(folder) },
  }));
  const before = site.repo('data').ref('main');
  await site.start();

  submit(site.repo('app'), 'a', { a: '' });
  await until(async () => (await site.items()).length === 1);
  const last = submit(site.repo('lib'), 'b', { b: '' });
  await until(() => linesOf(site, 'seen').length === 1);
  site.repo('data').push({ later: '' });
  writeFileSync(join(site.folder, 'go'), '');

  expect(await reportOn(site.repo('lib'), last)).toContain('tested in the batch app#a, lib#b');
  expect(linesOf(site, 'seen')).toEqual([before, before]);
});
