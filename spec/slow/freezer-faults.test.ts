import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { failureOf, Unavailable } from '../../model/faults/failure.ts';
import { BASE, behind, change, namesIn, startSite, TENANT } from '../freezer/harness.ts';

const GATE = '- pipeline: {name: gate, manager: dependent, success: {local: {merge: true}}}\n';
const CENTRAL = '- project: {name: org/app, check: {jobs: [noop]}, gate: {jobs: [noop]}}\n';
const APP = '- job: {name: unit}\n- project: {check: {jobs: [unit]}, gate: {jobs: [unit]}}\n';

/** `org/app` has the central job `noop`, and its own job `unit`. */
async function siteWithJobs(appConfig = APP) {
  const site = await startSite();
  site.config.push({ 'zuul.yaml': BASE + GATE + CENTRAL });
  site.app.push({ 'zuul.yaml': appConfig });
  return site;
}

/** Each takes a repository out of sight, and gives the function that brings it back. */
const OUTAGES = {
  missing({ path }) {
    renameSync(path, `${path}.away`);
    return () => renameSync(`${path}.away`, path);
  },
  'an empty folder'({ path }) {
    renameSync(path, `${path}.away`);
    mkdirSync(path);
    return () => renameSync(`${path}.away`, path);
  },
  'without its branches'({ path }) {
    renameSync(join(path, 'refs/heads'), join(path, 'heads.away'));
    return () => renameSync(join(path, 'heads.away'), join(path, 'refs/heads'));
  },
};

const pipelinesOf = ({ pipelines }) => pipelines.map(({ name }) => name);
const failureIn = (work) => work.then(() => undefined, failureOf);

describe('a repository that cannot be read', () => {
  test.each(Object.keys(OUTAGES))(
    'keeps its configuration through a whole load, if it is %s',
    async (outage) => {
      const { app, config, load, reload, freeze } = await siteWithJobs();
      const first = await load();

      const restores = [app, config].map(OUTAGES[outage]);
      const second = await load(first);
      expect(pipelinesOf(second)).toEqual(['check', 'post', 'gate']);
      expect(second.unread).toMatchObject([
        { project: 'config', isUnknown: false },
        { project: 'org/app', isUnknown: false },
      ]);

      for (const restore of restores) restore();
      expect(namesIn(await freeze(second, change(app, { a: '' })))).toEqual(['noop', 'unit']);
      expect((await reload(second, ['config', ''], ['org/app', ''])).layout.id).toBe(first.id);
    },
  );

  test('is not trusted with what was read while it was untrusted', async () => {
    const { app, folder, load } = await siteWithJobs();
    const first = await load();

    writeFileSync(
      join(folder, 'main.yaml'),
      TENANT.replace('org/app, ', '').replace('[config]', '[config, org/app]'),
    );
    OUTAGES.missing(app);
    expect(await failureIn(load(first))).toMatchObject({
      kind: 'passing',
      reason: expect.stringContaining('org/app'),
    });
  });

  test('and never was, keeps a tenant from loading if it is a config project', async () => {
    const { config, load } = await siteWithJobs();
    OUTAGES.missing(config);

    const failure = await failureIn(load());
    expect(failure.kind).toBe('passing');
    expect(failure.reason).toContain('config: This project cannot be read.');
  });

  test('and never was, has no change frozen with the central jobs alone', async () => {
    const { app, load, freeze } = await siteWithJobs();
    const request = change(app, { a: '' });

    const restore = OUTAGES.missing(app);
    const layout = await load();
    expect(layout.unread).toMatchObject([{ project: 'org/app', isUnknown: true }]);
    expect(await failureIn(freeze(layout, request))).toMatchObject({ kind: 'passing' });

    restore();
    expect(namesIn(await freeze(layout, request))).toEqual(['noop', 'unit']);
  });

  test('and never was, lets no change merge without its job', async () => {
    const { app, lib, load, freeze } = await siteWithJobs('- project: {gate: {jobs: [shared]}}\n');
    lib.push({ 'zuul.yaml': '- job: {name: shared}\n' });

    const restore = OUTAGES.missing(lib);
    const layout = await load();
    const request = { ...change(app, { a: '' }), pipeline: 'gate' };
    expect(await failureIn(freeze(layout, request))).toMatchObject({ kind: 'unclear' });

    restore();
    expect(namesIn(await freeze(layout, request))).toEqual(['noop', 'shared']);
  });

  test('has the jobs of a branch that the layout did not see', async () => {
    const { app, load, freeze } = await siteWithJobs();
    const layout = await load();

    app.setRefs({ 'refs/heads/stable': app.ref('main') });
    expect(namesIn(await freeze(layout, change(app, { a: '' }, { branch: 'stable' })))).toEqual([
      'noop',
      'unit',
    ]);
  });

  test("fails the reading of a change's own files as passing, also from the freezer's thread", async () => {
    const { app, load, sources, newFreezer } = await siteWithJobs();
    const layout = await load();
    const local = sources.get('local');

    // The first reading lists the files, and the second is the one that the thread asks for.
    const request = { ...change(app, { 'zuul.yaml': `${APP}# edited` }), base: undefined };
    let readings = 0;
    const repository = (...args) =>
      ++readings === 2 ? Promise.reject(new Unavailable('It is down.', 5000)) : local.repository(...args);
    const { freeze } = newFreezer(new Map([['local', { ...local, repository }]]));

    expect(await failureIn(freeze(layout, request))).toEqual({
      kind: 'passing',
      reason: 'It is down.',
      retryAfterMs: 5000,
    });
    expect(namesIn(await freeze(layout, request))).toEqual(['noop', 'unit']);
  });
});

describe('what an error has dropped stays as it was', () => {
  const ALL = BASE + GATE + CENTRAL;

  test.each([
    ['broken YAML', { 'zuul.yaml': `${ALL}- [` }],
    ['an unknown key', { 'zuul.yaml': ALL.replace('manager: dependent', 'manger: dependent') }],
    ['a misspelt kind', { 'zuul.yaml': ALL.replace('pipeline: {name: gate', 'pipline: {name: gate') }],
    ['a misspelt "name"', { 'zuul.yaml': ALL.replace('name: gate', 'nmae: gate') }],
    ['an unknown connection', { 'zuul.yaml': ALL.replace('{local:', '{locl:') }],
    [
      'an item that is indented into another',
      { 'zuul.yaml': `${BASE}${CENTRAL}- job:\n    name: x\n    tags:\n    ${GATE}` },
    ],
    ['a file that is moved and broken', { 'zuul.yaml': null, 'zuul.d/all.yaml': `${ALL}- [` }],
    ['a link in place of the file', { 'zuul.yaml': { symlink: 'elsewhere' } }],
    ['a misspelt project', { 'zuul.yaml': ALL.replace('org/app', 'org/ap') }],
    ['a broken list of jobs', { 'zuul.yaml': ALL.replace('gate: {jobs:', 'gate: {jbos:') }],
  ])('after %s', async (_, files) => {
    const { app, config, load, reload, newFreezer } = await siteWithJobs();
    const first = await load();

    config.push(files);
    const { layout: broken } = await reload(first, ['config']);
    expect(broken.pipelines).toEqual(first.pipelines);
    expect(broken.problems.map(({ severity }) => severity)).toContain('error');
    expect(broken.problems.at(-1).message).toContain('stay as they were');

    // A restart reads everything, in a freezer that remembers nothing.
    const restarted = newFreezer();
    const again = await restarted.load(broken);
    const jobs = await restarted.freeze(again, { ...change(app, { a: '' }), pipeline: 'gate' });
    expect(namesIn(jobs)).toEqual(['noop', 'unit']);

    config.push({ 'zuul.d/all.yaml': null, 'zuul.yaml': ALL });
    expect((await reload(again, ['config'])).layout.id).toBe(first.id);
  });

  test('through several pushes, while the sound items follow their edits and removals', async () => {
    const { config, load, reload } = await siteWithJobs();
    const brokenGate = GATE.replace('manager', 'manger');
    const extra = '- pipeline: {name: extra, manager: independent}\n';
    let layout = await load();

    async function push(text: string) {
      config.push({ 'zuul.yaml': text });
      ({ layout } = await reload(layout, ['config']));
      return pipelinesOf(layout).sort();
    }

    const withoutPost = BASE.replace(/.*name: post.*\n/, '');
    expect(await push(withoutPost + brokenGate + extra)).toEqual(['check', 'extra', 'gate']);
    expect(await push('- [')).toEqual(['check', 'extra', 'gate']);
    expect(await push(withoutPost + brokenGate)).toEqual(['check', 'gate']);
    expect(await push(withoutPost)).toEqual(['check']);
  });

  test('but an old error does not keep what is removed later', async () => {
    const { config, load, reload } = await startSite();
    config.push({ 'zuul.yaml': `${BASE}${GATE}- nonsense: {}\n` });
    const first = await load();

    config.push({ 'zuul.yaml': `${BASE}- nonsense: {}\n` });
    expect(pipelinesOf((await reload(first, ['config'])).layout)).toEqual(['check', 'post']);
  });

  test('also for a change that edits other configuration, or that is frozen before the push is read', async () => {
    const { app, load, reload, freeze } = await startSite();
    app.push({ 'zuul.d/jobs.yaml': APP });
    const first = await load();

    app.push({ 'zuul.d/jobs.yaml': `${APP}- [` });
    expect(namesIn(await freeze(first, change(app, { a: '' })))).toEqual(['unit']);

    const { layout } = await reload(first, ['org/app']);
    expect(namesIn(await freeze(layout, change(app, { 'zuul.d/more.yaml': '- job: {name: more}' })))).toEqual(
      ['unit'],
    );
  });

  test('and a queue keeps its settings', async () => {
    const queue = '- queue: {name: shared, allow-circular-dependencies: true}\n- project: {queue: shared}\n';
    const { app, load, reload } = await siteWithJobs(APP + queue);
    const first = await load();

    app.push({ 'zuul.yaml': APP + queue.replace('true', 'maybe') });
    expect((await reload(first, ['org/app'])).layout.projects).toEqual(first.projects);
  });

  test('and a config project whose load-branch is deleted keeps its pipelines', async () => {
    const { config, load } = await startSite(TENANT.replace('[config]', '[{config: {load-branch: live}}]'));
    config.setRefs({ 'refs/heads/live': config.ref('main') });
    const first = await load();

    config.setRefs({ 'refs/heads/live': null });
    expect(pipelinesOf(await load(first))).toEqual(['check', 'post']);
  });

  test.each([`${APP}- [`, APP.replace('gate: {jobs', 'gate: {jbos')])(
    'and with no earlier version, only the change that mends it can merge',
    async (broken) => {
      const { app, load, freeze } = await siteWithJobs(broken);
      const layout = await load();
      const inGate = (files) => freeze(layout, { ...change(app, files), pipeline: 'gate' });

      expect((await inGate({ a: '' })).reason).toMatch(/An error has cost this project[^]*zuul\.yaml/);
      expect(namesIn(await inGate({ 'zuul.yaml': APP }))).toEqual(['noop', 'unit']);
      expect(namesIn(await freeze(layout, change(app, { a: '' })))).toEqual(['noop']);
    },
  );
});

describe('a job that is listed and not defined', () => {
  test.each([
    ['where it is defined', APP.replace('name: unit', 'name: unti')],
    ['where it is listed', APP.replaceAll('[unit]', '[unti]')],
    ['as a parent', APP.replace('name: unit', 'name: unit, parent: bsae')],
  ])('stops merges once it is misspelt %s, until that is mended', async (_, misspelt) => {
    const { app, lib, load, reload, freeze } = await siteWithJobs();
    const first = await load();
    const inGate = (layout, files) => freeze(layout, { ...change(app, files), pipeline: 'gate' });

    app.push({ 'zuul.yaml': misspelt });
    const { layout: second } = await reload(first, ['org/app']);
    lib.push({ 'zuul.yaml': '- job: {name: other}' });
    const third = await load(second);

    for (const layout of [first, second, third])
      expect((await inGate(layout, { a: '' })).reason).toMatch(
        /An error has cost this project[^]*is not defined/,
      );
    expect(namesIn(await inGate(third, { 'zuul.yaml': APP }))).toEqual(['noop', 'unit']);
  });

  test('is left out if it was so when its project was first read', async () => {
    const { app, load, reload, freeze } = await siteWithJobs(APP.replaceAll('[unit]', '[unit, gone]'));
    const first = await load();

    app.setRefs({ 'refs/heads/stable': app.ref('main') });
    const { layout } = await reload(first, ['org/app', 'stable']);
    expect(namesIn(await freeze(layout, { ...change(app, { a: '' }), pipeline: 'gate' }))).toEqual([
      'noop',
      'unit',
    ]);
  });
});

test.each(['', '\n', '# Written by a script.\n', '- global-semaphore: {name: a, max: 1}\n'])(
  'the tenant file %j is refused',
  async (text) => {
    const { folder, load } = await startSite();
    writeFileSync(join(folder, 'main.yaml'), text);
    await expect(load()).rejects.toThrow('This names no tenant');
  },
);

test("a connection whose name gets misspelt does not take the tenant's projects with it", async () => {
  const { folder, load } = await startSite();
  const first = await load();

  writeFileSync(join(folder, 'main.yaml'), TENANT.replace('local:', 'lcoal:'));
  await expect(load(first)).rejects.toThrow('lcoal');
});

test('a change fails for the errors of one that it depends on, even if it mends them', async () => {
  const { app, load, freeze } = await siteWithJobs();
  const layout = await load();
  const lower = change(app, { 'zuul.yaml': `${APP}- job: {name: x, timeuot: 1}\n` });
  const [merged] = lower.future;
  const dependencies = [{ label: 'app#lower', before: [{ ...merged, commit: lower.base }], after: [merged] }];

  for (const files of [{ a: '' }, { 'zuul.yaml': APP }]) {
    const answer = await freeze(layout, { ...behind(lower, app, files), dependencies });
    expect(answer).toMatchObject({ type: 'misconfigured', fileComments: [] });
    expect(answer.reason).toMatch(/depends on app#lower, which has an invalid configuration[^]*timeuot/);
  }
});

test('the state of every repository that the jobs read is taken, with long lists as blobs', async () => {
  const config = '- job: {name: unit, required-projects: [org/lib]}\n- project: {check: {jobs: [unit]}}\n';
  const { app, lib, config: central, load, freeze, blobs } = await siteWithJobs(config);
  const tags = Array.from({ length: 20 }, (_, number) => [`refs/tags/v${number}`, lib.ref('main')]);
  lib.setRefs(Object.fromEntries(tags));

  const { repoState } = await freeze(await load(), change(app, { a: '' }));

  expect(repoState.map(({ project, branches }) => [project, branches])).toEqual([
    ['org/app', [['main', app.ref('main')]]],
    ['org/lib', [['main', lib.ref('main')]]],
    ['config', [['main', central.ref('main')]]],
  ]);
  expect(new Map(await blobs.get(repoState[1].tags.blob))).toEqual(new Map(tags));
});
