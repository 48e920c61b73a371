import { expect, test } from 'vitest';

import { BASE, behind, change, namesIn, refUpdate, startSite, TENANT } from './harness.ts';

const listing = (...jobs: string[]) => `- project: {check: {jobs: [${jobs.join(', ')}]}}\n`;
const defining = (...jobs: string[]) =>
  jobs.map((job) => `- job: {name: ${job}}\n`).join('') + listing(...jobs);

test('a change is tested with its own configuration, and so are those behind it', async () => {
  const { app, lib, load, freeze } = await startSite();
  app.push({ 'zuul.yaml': defining('unit') });
  const layout = await load();

  const first = change(app, { 'zuul.yaml': defining('unit', 'lint') });
  const second = behind(first, app, { code: '1' });
  const third = behind(second, lib, { '.zuul.d/deep/jobs.yaml': listing('lint') });

  expect(namesIn(await freeze(layout, first))).toEqual(['unit', 'lint']);
  expect(namesIn(await freeze(layout, second))).toEqual(['unit', 'lint']);
  expect(namesIn(await freeze(layout, third))).toEqual(['lint']);
  expect(namesIn(await freeze(layout, change(app, { code: '2' })))).toEqual(['unit']);
  expect(namesIn(await freeze(layout, change(app, { 'zuul.yaml': null })))).toEqual([]);
});

test('a change answers for the errors that it brings, wherever they show, and for no others', async () => {
  const { app, lib, load, freeze } = await startSite();
  const old = '- job: {name: old, bad: 1}\n';
  app.push({ 'zuul.yaml': old + defining('unit') });
  lib.push({ 'zuul.yaml': `- job: {name: user, parent: unit}\n${listing('noop')}` });
  const layout = await load();

  const moved = change(app, {
    'zuul.yaml': `- job: {name: tidy, cleanup-run: x}\n${old}${defining('unit')}`,
  });
  expect(namesIn(await freeze(layout, moved))).toEqual(['unit']);

  const misspelt = `${old}${defining('unit')}- job:\n    name: new\n    votng: false\n`;
  const broken = change(app, { 'zuul.yaml': misspelt });
  const answer = await freeze(layout, broken);
  expect(answer).toMatchObject({ type: 'misconfigured', generation: 7 });
  expect(answer.reason).toContain('org/app (main) zuul.yaml:6:5: error: The key "votng" is unknown here.');
  expect(answer.reason).not.toContain('"bad"');

  expect(namesIn(await freeze(layout, behind(broken, app, { code: '1' })))).toEqual(['unit']);
  expect(namesIn(await freeze(layout, behind(broken, app, { 'zuul.yaml': `${misspelt}# more` })))).toEqual([
    'unit',
  ]);

  const removal = await freeze(layout, change(app, { 'zuul.yaml': old }));
  expect(removal.reason).toContain('org/lib (main) zuul.yaml:1:21: error: The job "unit" is not defined.');

  const withoutBase = await freeze(layout, { ...broken, base: undefined });
  expect(withoutBase.reason).toContain('"votng"');
});

test('the changes of a cycle may each need the other', async () => {
  const { app, lib, load, freeze } = await startSite();
  const layout = await load();
  const one = change(app, { 'zuul.yaml': `- job: {name: a}\n${listing('b')}` });
  const two = behind(one, lib, { 'zuul.yaml': `- job: {name: b}\n${listing('a')}` });

  expect(namesIn(await freeze(layout, { ...one, future: two.future }))).toEqual(['b']);
  expect(namesIn(await freeze(layout, two))).toEqual(['a']);
});

test('proposed trusted configuration is validated and never used, even beside unrelated errors', async () => {
  const { config, app, lib, load, freeze, blobs } = await startSite();
  config.push({ 'zuul.yaml': BASE + listing('base') });
  app.push({ 'zuul.yaml': defining('unit') });
  lib.push({ 'zuul.yaml': '- nonsense' });
  const layout = await load();
  const runOf = async ({ jobs }) =>
    Promise.all(jobs.map(async (job) => (await blobs.get(job.definition)).run[0].path));

  const proposal = change(config, { 'zuul.yaml': BASE.replace('base.sh', 'evil.sh') + defining('extra') });
  expect(await runOf(await freeze(layout, proposal))).toEqual(['base.sh']);
  expect(
    await runOf(await freeze(layout, behind(proposal, app, { 'zuul.yaml': defining('other') }))),
  ).toEqual(['base.sh']);

  const early = await freeze(layout, behind(proposal, app, { 'zuul.yaml': listing('extra') }));
  expect(early.reason).toMatch(/needs a change to a config project[^]*"extra" is not defined/);

  const broken = await freeze(
    layout,
    change(config, { 'zuul.yaml': BASE.replace('independent', 'indepndent') }),
  );
  expect(broken.reason).toMatch(/config \(main\) zuul\.yaml:2:\d+: .*Did you mean "independent"/);
});

test('a job runs despite its files when the change itself alters it', async () => {
  const { app, load, freeze, blobs } = await startSite();
  const text = (a: string, b = '') =>
    `- job: {name: a, files: src/, ${a}}\n- job: {name: b, files: src/, ${b}}\n${listing('a', 'b')}`;
  app.push({ 'zuul.yaml': text('') });
  const layout = await load();
  const after = async (request) => namesIn(await freeze(layout, request));

  const first = change(app, { 'zuul.yaml': text('vars: {x: 1}', 'description: Words') });
  expect(await after(first)).toEqual(['a']);
  expect(await after(behind(first, app, { 'zuul.yaml': text('vars: {x: 1}', 'timeout: 5') }))).toEqual(['b']);
  expect(await after(behind(first, app, { README: 'new' }))).toEqual([]);
  expect(
    await after(change(app, { 'zuul.yaml': text('voting: false, match-on-config-updates: false') })),
  ).toEqual([]);
  expect(
    await after({ ...change(app, { 'src/a': '' }), files: { blob: await blobs.put(['src/a']) } }),
  ).toEqual(['a', 'b']);
});

test('branches and tags are frozen with the variants of their branches', async () => {
  const { app, load, freeze } = await startSite();
  const first = app.push({ 'zuul.yaml': defining('old') });
  app.push({ a: '' }, 'main');
  app.setRefs({ 'refs/heads/stable': first });
  const second = app.push({ 'zuul.yaml': defining('new') });
  app.git('tag', '-a', '-m', 'A release', 'v2', second);
  const layout = await load();
  const on = async (ref: string, id: string) => namesIn(await freeze(layout, refUpdate('org/app', ref, id)));

  expect(await on('refs/heads/stable', first)).toEqual(['old']);
  expect(await on('refs/tags/v1', first)).toEqual(['new', 'old']);
  expect(await on('refs/tags/v2', app.ref('refs/tags/v2'))).toEqual(['new']);
  expect(await on('refs/tags/gone', '0'.repeat(40))).toEqual([]);
});

test('a dynamic branch has configuration only for itself, and an excluded one has none', async () => {
  const options = 'org/app: {always-dynamic-branches: [feature/.*], exclude-branches: [wip]}';
  const { app, load, reload, freeze } = await startSite(TENANT.replace('org/app', options));
  const layout = await load();
  const tip = app.push({ 'zuul.yaml': defining('mine') }, 'feature/x');
  app.push({ 'zuul.yaml': defining('mine') }, 'wip');

  expect(await reload(layout, ['org/app', 'feature/x'], ['org/app', 'wip'])).toEqual({
    type: 'layout-unchanged',
  });
  expect(namesIn(await freeze(layout, change(app, { a: '' }, { branch: 'feature/x' })))).toEqual(['mine']);
  expect(namesIn(await freeze(layout, refUpdate('org/app', 'refs/heads/feature/x', tip)))).toEqual(['mine']);
  expect(
    namesIn(await freeze(layout, change(app, { 'zuul.yaml': defining('x') }, { branch: 'wip' }))),
  ).toEqual([]);
});

test('a job carries its secrets as written, and a slow pattern fails only its change', async () => {
  const { config, app, load, freeze, blobs } = await startSite();
  const secret = '- secret: {name: key, data: {size: 1.0, token: !encrypted/pkcs1-oaep "YW Jj"}}\n';
  config.push({ 'zuul.yaml': `${BASE}${secret}- job: {name: up, run: up.sh, secrets: key}\n` });
  app.push({ 'zuul.yaml': `- job: {name: slow, files: "(?=a)(a+)+$"}\n${listing('up', 'slow')}` });
  const layout = await load();

  expect((await freeze(layout, change(app, { [`${'a'.repeat(100)}!`]: '' }))).reason).toContain(
    'took more than 100 ms',
  );

  const { jobs } = await freeze(layout, change(app, { b: '' }));
  const { run, secrets } = await blobs.get(jobs[0].definition);
  expect(run[0].secrets).toEqual([{ variable: 'key', secret: 'key' }]);
  expect(secrets).toMatchObject([
    { name: 'key', kind: 'data', project: { connection: 'local', project: 'config' } },
  ]);
  expect(await blobs.get(secrets[0].content)).toBe('{"size":1.0,"token":{"!encrypted/pkcs1-oaep":["YWJj"]}}');
});
