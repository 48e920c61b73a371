import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { landedTrees, linesOf, makeSite, projectWith, reportOn, submit } from './rig.ts';

/** Fails for a file `bad`, or for `left` with `right`. It records each tree that passes. */
const judge = (folder: string) => `
  echo "$ZUUL_CHANGE" >> ${folder}/started
  while [ ! -e ${folder}/go ]; do sleep 0.02; done
  test ! -e bad || exit 1
  test ! -e left -o ! -e right || exit 1
  git rev-parse 'HEAD^{tree}' >> ${folder}/passed
`;

const go = (site) => writeFileSync(join(site.folder, 'go'), '');

test('the right changes land, and every tree that lands has passed', async () => {
  const site = makeSite((folder) => ({
    projects: { 'org/app': projectWith(judge(folder)) },
    settings: ['max_builds=8'],
  }));
  const app = site.repo('org/app');
  await site.start();

  const changes = {
    one: { a: '1' },
    bad: { bad: '' },
    left: { left: '' },
    right: { right: '' },
    rival: { a: '2' },
    two: { b: '' },
  };
  const commits = {};
  for (const [name, files] of Object.entries(changes)) {
    commits[name] = submit(app, name, files);
    await until(async () => (await site.items()).length === Object.keys(commits).length);
  }

  // All but the one that conflicts are running at once.
  await until(() => linesOf(site, 'started').length === 5);
  const [{ event_id: event }] = await site.items();
  go(site);

  expect(await reportOn(app, commits['two'])).toMatch(/\[gate\] Build succe.*\n\n- test: SUCCESS/);
  expect(await reportOn(app, commits['bad'])).toMatch(/\[gate\] Build failed.*\n\n- test: FAILURE/);
  expect(await reportOn(app, commits['right'])).toContain('- test: FAILURE');
  expect(await reportOn(app, commits['rival'])).toMatch(/\[gate\] Merge failed[^]*conflict/i);

  expect(app.paths('main')).toEqual(['a', 'b', 'left', 'test.sh', 'zuul.yaml']);
  expect(landedTrees(app)).toHaveLength(3);
  expect(linesOf(site, 'passed')).toEqual(expect.arrayContaining(landedTrees(app)));

  const trace = await until(async () => {
    const entries = await site.get(`/api/tenant/main/trace?event=${event}`);
    return entries.some(({ type }) => type === 'reported') && entries;
  });
  const kinds = new Set(trace.map(({ to }) => to.split(/[/@]/)[0]));
  expect([...kinds].sort()).toEqual([
    'build',
    'executor',
    'freezer',
    'history',
    'merger',
    'pipeline',
    'pool',
    'queue-item',
    'source',
    'tenant',
  ]);
});

test('a push or a new patchset under a test ends it, and only what was tested since lands', async () => {
  const site = makeSite((folder) => ({ projects: { app: projectWith(judge(folder)) } }));
  const app = site.repo('app');
  await site.start();

  submit(app, 'kept', { kept: '' });
  await until(() => linesOf(site, 'started').length === 1);
  submit(app, 'replaced', { reviewed: '' });
  await until(() => linesOf(site, 'started').length === 2);

  app.propose('replaced', { unreviewed: '' });
  await until(async () => (await site.items()).length === 1);
  app.push({ pushed: '' });
  await until(() => linesOf(site, 'started').length === 3);
  go(site);

  await until(async () => (await site.items()).length === 0);
  expect(app.paths('main')).toEqual(['kept', 'pushed', 'test.sh', 'zuul.yaml']);
  expect(linesOf(site, 'passed')).toContain(app.git('rev-parse', 'main^{tree}'));
});

test.for(['squash-merge', 'cherry-pick', 'rebase'])(
  'several %s merges in a queue undo none of one another',
  async (mode) => {
    const project = `{merge-mode: ${mode}, gate: {jobs: [test]}}`;
    const site = makeSite((folder) => ({ projects: { app: projectWith(judge(folder), project) } }));
    const app = site.repo('app');
    const commits = ['a', 'b', 'c'].map((name) => submit(app, name, { [name]: name }));

    await site.start();
    await until(() => linesOf(site, 'started').length === 3);
    go(site);
    for (const commit of commits) expect(await reportOn(app, commit)).toContain('SUCCESS');

    expect(app.paths('main')).toEqual(['a', 'b', 'c', 'test.sh', 'zuul.yaml']);
    expect(app.git('rev-list', '--merges', 'main')).toBe('');
    expect(landedTrees(app).sort()).toEqual(linesOf(site, 'passed').sort());
  },
);

test('a cycle across two repositories is tested together, and lands in both', async () => {
  const config = `
- queue: {name: both, allow-circular-dependencies: true}
- job: {name: agree, run: agree.sh, required-projects: [app, lib]}
- project: {name: "^(app|lib)$", queue: both, gate: {jobs: [agree]}}
`;
  const site = makeSite(() => ({ projects: { app: { version: '1' }, lib: { version: '1' } }, config }));
  const script = `echo run >> ${site.folder}/runs; cmp "$SLUICE_SRC/local/app/version" "$SLUICE_SRC/local/lib/version"`;
  site.config.push({ 'agree.sh': script });
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  await site.start();

  expect(await reportOn(app, submit(app, 'alone', { version: '2' }))).toContain('agree: FAILURE');

  const first = submit(app, 'v2', { version: '2' }, { message: 'Use 2\n\nDepends-On: lib#v2' });
  await until(async () => (await site.pipeline()).recent.length === 2);
  const second = submit(lib, 'v2', { version: '2' }, { message: 'Offer 2\n\nDepends-On: app#v2' });

  expect(await reportOn(lib, second)).toContain('agree (app#v2, lib#v2): SUCCESS');
  await until(() => app.note(first).includes('SUCCESS'));
  expect([app, lib].map((repo) => repo.git('show', 'main:version'))).toEqual(['2', '2']);
  expect(linesOf(site, 'runs')).toHaveLength(3);
});
