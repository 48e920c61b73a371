/** Which builds an entry serves. */
import { expect, test } from 'vitest';

import { familyOf } from '../../../workers/executor/cache/identity.ts';
import { createCacheRig, leaving } from '../../executor/cache-rig.ts';
import { jobOf, jobProject, script } from '../../executor/rig.ts';
import { TestRepository } from '../../support/git.ts';

const ON_STABLE = { branch: 'stable', job: { run: [script('run.sh', { branch: 'stable' })] } };

/** A rig with a config project, whose steps are trusted. */
function withConfig(files: Record<string, string>) {
  const rig = createCacheRig();
  new TestRepository(rig.root, 'config').push(files);
  return {
    ...rig,
    trusted: (path: string) => script(path, { project: jobProject('config'), trusted: true }),
  };
}

test('an entry stays with its tenant, project, paths and matrix values', async () => {
  const { land, look, root } = createCacheRig();
  await land(leaving('landed'));
  new TestRepository(root, 'org/fork').push({ README: '' });
  const inHome = { paths: ['~/deps'] };
  await land('mkdir ~/deps; echo home > ~/deps/word', inHome);

  expect(await look({ job: { name: 'another-job' } })).toBe('landed');
  expect(await look({ tenant: 'other' })).toBe('');
  expect(await look({ paths: ['deps', 'more'] })).toBe('');
  expect(await look({ job: { matrix: { python: '3.12' } } })).toBe('');
  expect(
    (await land('cat ~/deps/word', { ...inHome, job: { project: jobProject('org/fork') } })).notes,
  ).toContain('has no entry yet');
  expect((await land('cat ~/deps/word', inHome)).found).toBe('home');
});

test('each image of the run steps has a family of its own', () => {
  const familyIn = (container?: { image: string }) =>
    familyOf(
      { job: jobOf({ run: [script('run.sh', { container })] }), request: { context: { tenant: 'main' } } },
      ['deps'],
    );

  const containers = [undefined, { image: 'node:20' }, { image: 'node:22' }, { image: 'node:22' }];
  expect(new Set(containers.map(familyIn)).size).toBe(3);
});

test("a branch starts from the default branch's entries, and gives nothing back", async () => {
  const { app, land, look } = createCacheRig();
  app.push({ README: '' }, 'stable');
  await land(leaving('main'));

  expect((await land(leaving('stable'), ON_STABLE)).found).toBe('main');
  expect(await look()).toBe('main');
  await land(leaving('later'));
  expect(await look(ON_STABLE)).toBe('stable');
});

test('a build of a ref shares its entry only for the tip of a gated branch', async () => {
  const { app, post, look } = createCacheRig();
  const old = app.push({ 'run.sh': leaving('old') });
  const tip = app.push({ 'run.sh': leaving('tip') });
  app.setRefs({ 'refs/tags/v1': tip });

  expect((await post('refs/heads/main', old)).notes).toContain('not of the tip of main');
  expect((await post('refs/heads/main', tip, { isBranchGated: false })).notes).toContain('main has no gate');
  expect((await post('refs/tags/v1', tip)).notes).toContain('not for a branch');

  const pushed = app.push({ 'run.sh': leaving('pushed') }, 'stable');
  expect((await post('refs/heads/stable', pushed, ON_STABLE)).notes).toContain('saved for stable');
  expect(await look()).toBe('');

  expect((await post('refs/heads/main', tip)).notes).toContain('saved for main');
  expect(await look()).toBe('tip');
});

test('a job that runs the code of another branch saves nothing', async () => {
  const { app, land, look } = createCacheRig();
  app.push({ 'run.sh': leaving('pushed') }, 'stable');

  for (const job of [{ overrideCheckout: 'stable' }, ON_STABLE.job])
    expect(await land(leaving('own'), { job })).toMatchObject({
      result: 'SUCCESS',
      notes: expect.stringContaining('another branch than main'),
    });
  expect(await look()).toBe('');
});

test('a job that fails saves nothing', async () => {
  const { gate, stored } = createCacheRig();
  expect(await gate(`${leaving('broken')}; false`)).not.toHaveProperty('pendingCaches');
  expect(stored()).toEqual([]);
});

test('a job with a secret restores, and saves nothing', async () => {
  const { land, look, blobs, keystore } = createCacheRig();
  await land(leaving('plain'));

  const secret = {
    name: 'token',
    project: jobProject(),
    kind: 'data',
    content: await blobs.put('{"a":"b"}'),
  };
  const run = [script('run.sh', { secrets: [{ variable: 'token', secret: 'token' }] })];
  const sealed = [await keystore.sealer.seal('{"a":"b"}', 'buildset-1')];
  const inherited = { variables: {}, artifacts: [], sealed };

  for (const more of [{ job: { run, secrets: [secret] } }, { request: { inherited } }])
    expect(await land(leaving('secret'), more)).toMatchObject({
      found: 'plain',
      notes: expect.stringContaining('not saved. The job has secrets'),
    });
  expect(await look()).toBe('plain');
});

test('a check whose result the gate may reuse takes nothing from an earlier check', async () => {
  const { check } = createCacheRig();
  await check(leaving('unreviewed'));
  expect(await check(leaving('next'), { request: { digestsInputs: true } })).toMatchObject({
    result: 'SUCCESS',
    found: '',
  });
});

test('trusted steps before and after an untrusted job see nothing of its cache', async () => {
  const { land, trusted } = withConfig({ 'look.sh': 'cat deps/word ~/.tool/word 2>/dev/null; echo trusted' });
  const paths = ['deps', '~/.tool'];
  await land('mkdir deps ~/.tool; echo cached | tee deps/word ~/.tool/word', { paths });

  const preRun = [script('early.sh'), trusted('look.sh'), script('run.sh')];
  const job = { preRun, postRun: [script('run.sh'), trusted('look.sh')] };
  const files = { 'early.sh': 'test ! -e deps' };
  const { found, notes } = await land('cat deps/word ~/.tool/word | wc -l', { paths, job, files });

  expect(found.split(/\s+/)).toEqual(['trusted', '2', '2', '2', 'trusted']);
  expect(notes).toContain('is taken away, since a trusted step follows');
});

test('trusted steps have entries of their own, which no untrusted step and no check has fed', async () => {
  const { land, check, trusted, look } = withConfig({ 'run.sh': leaving('$ZUUL_UUID') });
  const job = { run: [trusted('run.sh')] };
  await land(leaving('untrusted'));

  const first = await land('', { job });
  expect(first.found).toBe('');
  expect((await land('true', { job: { ...job, preRun: [script('run.sh')] } })).notes).toContain(
    'an untrusted step has run',
  );
  expect((await check('', { job })).notes).toContain('take nothing from a check');

  expect((await check('', { job })).found).toBe(first.attempt);
  expect(await look()).toBe('untrusted');
});
