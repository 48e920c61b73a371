import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { until } from '../support/wait.ts';
import { landedTrees, linesOf, projectWith, reportOn, submit } from './rig.ts';
import { testOnSharedSite } from './shared-site.ts';

const REWRITING_MODES = ['squash-merge', 'cherry-pick', 'rebase'];

const CYCLE_CONFIG = `
- queue: {name: both, allow-circular-dependencies: true}
- job: {name: agree, run: agree.sh, required-projects: [app, lib]}
- project: {name: "^(app|lib)$", queue: both, gate: {jobs: [agree]}}
`;

/** Its one job fails for a file `bad`, or for `left` with `right`. It records each tree that passes. */
function judgedProject(folder: string, job: string, mode = 'merge') {
  const script = `
    echo "$ZUUL_CHANGE" >> ${folder}/${job}.started
    while [ ! -e ${folder}/${job}.go ]; do sleep 0.02; done
    test ! -e bad || exit 1
    test ! -e left -o ! -e right || exit 1
    git rev-parse 'HEAD^{tree}' >> ${folder}/${job}.passed
  `;
  return projectWith(script, `{merge-mode: ${mode}, gate: {jobs: [${job}]}}`, job);
}

const jobOn = (label: string) => ({
  job: { name: label, run: 'test.sh', nodeset: { nodes: [{ name: 'n', label }] } },
});

const PROJECT_WITH_NODES = {
  'zuul.yaml': JSON.stringify([
    jobOn('here'),
    jobOn('moon'),
    { project: { gate: { jobs: ['here', 'moon'] } } },
  ]),
  'test.sh': 'grep -q \'"label": "here"\' "$SLUICE_VARS"',
};

const test = testOnSharedSite((folder) => ({
  projects: {
    'org/app': judgedProject(folder, 'test'),
    moving: judgedProject(folder, 'moving'),
    ...Object.fromEntries(REWRITING_MODES.map((mode) => [mode, judgedProject(folder, mode, mode)])),
    app: { version: '1' },
    lib: { version: '1' },
    nodes: PROJECT_WITH_NODES,
  },
  config: CYCLE_CONFIG,
  configFiles: {
    'agree.sh': `echo run >> ${folder}/runs; cmp "$SLUICE_SRC/local/app/version" "$SLUICE_SRC/local/lib/version"`,
  },
  settings: ['max_builds=8', '[provider self]', 'driver=local', 'labels=here'],
}));

// An item leaves a moment after its report, and the next test counts items.
test.afterEach(({ site }) => until(async () => (await site.items()).length === 0));

const go = (site, job: string) => writeFileSync(join(site.folder, `${job}.go`), '');

test('the right changes land, and every tree that lands has passed', async ({ site }) => {
  const app = site.repo('org/app');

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
  await until(() => linesOf(site, 'test.started').length === 5);
  const [{ event_id: event }] = await site.items();
  go(site, 'test');

  expect(await reportOn(app, commits['two'])).toMatch(/\[gate\] Build succe.*\n\n- test: SUCCESS/);
  expect(await reportOn(app, commits['bad'])).toMatch(/\[gate\] Build failed.*\n\n- test: FAILURE/);
  expect(await reportOn(app, commits['right'])).toContain('- test: FAILURE');
  expect(await reportOn(app, commits['rival'])).toMatch(/\[gate\] Merge failed[^]*conflict/i);

  expect(app.paths('main')).toEqual(['a', 'b', 'left', 'test.sh', 'zuul.yaml']);
  expect(landedTrees(app)).toHaveLength(3);
  expect(linesOf(site, 'test.passed')).toEqual(expect.arrayContaining(landedTrees(app)));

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

test('a push or a new patchset under a test ends it, and only what was tested since lands', async ({
  site,
}) => {
  const app = site.repo('moving');

  submit(app, 'kept', { kept: '' });
  await until(() => linesOf(site, 'moving.started').length === 1);
  submit(app, 'replaced', { reviewed: '' });
  await until(() => linesOf(site, 'moving.started').length === 2);

  app.propose('replaced', { unreviewed: '' });
  await until(async () => (await site.items()).length === 1);
  app.push({ pushed: '' });
  await until(() => linesOf(site, 'moving.started').length === 3);
  go(site, 'moving');

  await until(async () => (await site.items()).length === 0);
  expect(app.paths('main')).toEqual(['kept', 'pushed', 'test.sh', 'zuul.yaml']);
  expect(linesOf(site, 'moving.passed')).toContain(app.git('rev-parse', 'main^{tree}'));
});

test.for(REWRITING_MODES)('several %s merges in a queue undo none of one another', async (mode, { site }) => {
  const app = site.repo(mode);
  const commits = ['a', 'b', 'c'].map((name) => submit(app, name, { [name]: name }));

  await until(() => linesOf(site, `${mode}.started`).length === 3);
  go(site, mode);
  for (const commit of commits) expect(await reportOn(app, commit)).toContain('SUCCESS');

  expect(app.paths('main')).toEqual(['a', 'b', 'c', 'test.sh', 'zuul.yaml']);
  expect(app.git('rev-list', '--merges', 'main')).toBe('');
  expect(landedTrees(app).sort()).toEqual(linesOf(site, `${mode}.passed`).sort());
});

test('a cycle across two repositories is tested together, and lands in both', async ({ site }) => {
  const [app, lib] = [site.repo('app'), site.repo('lib')];

  expect(await reportOn(app, submit(app, 'alone', { version: '2' }))).toContain('agree: FAILURE');

  const first = submit(app, 'v2', { version: '2' }, { message: 'Use 2\n\nDepends-On: lib#v2' });
  await until(async () => (await site.pipeline()).recent.some(({ refs }) => refs[0].label === 'app#v2'));
  const second = submit(lib, 'v2', { version: '2' }, { message: 'Offer 2\n\nDepends-On: app#v2' });

  expect(await reportOn(lib, second)).toContain('agree (app#v2, lib#v2): SUCCESS');
  await until(() => app.note(first).includes('SUCCESS'));
  expect([app, lib].map((repo) => repo.git('show', 'main:version'))).toEqual(['2', '2']);
  expect(linesOf(site, 'runs')).toHaveLength(3);
});

test('a job gets a local node, or NODE_FAILURE with the remedy', async ({ site }) => {
  const report = await reportOn(site.repo('nodes'), submit(site.repo('nodes'), 'fix', { a: '' }));
  expect(report).toMatch(/here: SUCCESS[^]*moon: NODE_FAILURE\s+No provider serves moon/);
});
