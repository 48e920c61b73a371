import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { commit, sluice } from '../../cli/support.ts';
import { CHECK, linesOf, makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { submodules } from '../../support/submodules.ts';
import { until } from '../../support/wait.ts';

const JOBS = 'queue: shared, check: {jobs: [test]}, gate: {jobs: [test]}';

/** The job of `app` passes if its submodule has the version in the file `wants`. That of `lib` waits for `go`. */
async function siteWithLib(libKeys = '', jobs = JOBS) {
  const site = makeSite((folder) => ({
    config: `${CHECK}- queue: {name: shared}\n`,
    settings: ['max_builds=4'],
    projects: {
      app: projectWith(
        `echo "$ZUUL_PIPELINE $(cat lib/version)" >> ${folder}/seen; cmp wants lib/version`,
        `{submodules: true, ${jobs}}`,
      ),
      lib: {
        ...projectWith(
          `until [ -e ${folder}/go ]; do sleep 0.02; done`,
          `{queue: shared, gate: {jobs: [lib-test]}, ${libKeys}}`,
          'lib-test',
        ),
        version: 'one',
      },
    },
  }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  app.push({ ...submodules({ lib: ['../lib.git', lib.ref('main')!] }), wants: 'one' });

  await site.start();
  return { site, app, lib, go: () => writeFileSync(join(site.folder, 'go'), '') };
}

const DEPENDS = { message: 'Use two\n\nDepends-On: lib#two' };

test('Depends-On is tried out in check, and lands once the pin has followed', async () => {
  const { site, app, lib, go } = await siteWithLib();
  const two = lib.propose('two', { version: 'two' });

  const unpinned = app.propose('use', { wants: 'two' }, DEPENDS);
  expect(await reportOn(app, unpinned, 'check')).toMatch(/Build succeeded[^]*A gate tests its pin/);

  lib.approve('two');
  app.approve('use');
  await until(() => linesOf(site, 'seen').includes('gate one'));

  const repinned = submit(app, 'use', { wants: 'two', lib: { submodule: two } }, DEPENDS);
  await until(() => linesOf(site, 'seen').includes('gate two'));
  expect(lib.git('show', 'main:version')).toBe('one');

  go();
  await reportOn(app, repinned);
  expect(app.git('rev-parse', 'main:lib')).toBe(two);
  expect(lib.git('merge-base', 'main', two)).toBe(two);
});

test('a change of the submodule that is merely ahead in the gate leaves the pin alone', async () => {
  const { site, app, lib, go } = await siteWithLib();
  submit(lib, 'two', { version: 'two' });
  await until(async () => (await site.items()).length === 1);

  const change = submit(app, 'other', { other: '' });
  await until(() => linesOf(site, 'seen').some((line) => line.startsWith('gate')));
  go();

  expect(await reportOn(app, change)).toMatch(/\[gate\][^]*Build succeeded/);
  expect(linesOf(site, 'seen').filter((line) => line.startsWith('gate'))).toEqual(['gate one']);
});

test('a pin that a squash would leave in no branch does not land', async () => {
  const { app, lib, go } = await siteWithLib('merge-mode: squash-merge');
  const before = app.ref('main');
  const two = submit(lib, 'two', { version: 'two' });
  const change = submit(app, 'use', { wants: 'two', lib: { submodule: two } }, DEPENDS);
  go();

  expect(await reportOn(app, change)).toContain(
    'merge that change first, and then pin the commit that has landed',
  );
  expect(app.ref('main')).toBe(before);
});

test('a gate reuses a check of the same pin, and none that had a dependency or a pin that would be lost', async () => {
  const reused = '{jobs: [{test: {reuse: true, exclude-projects: [lib]}}]}';
  const { site, app, lib, go } = await siteWithLib('', `queue: shared, check: ${reused}, gate: ${reused}`);
  const checkThenGate = async (name: string, files, options = {}) => {
    const change = app.propose(name, files, options);
    expect(await reportOn(app, change, 'check')).toContain('Build succeeded');
    app.approve(name);
    return reportOn(app, change);
  };

  expect(await checkThenGate('same', { other: '' })).toMatch(/\[gate\][^]*Build succeeded/);
  expect(linesOf(site, 'seen')).toEqual(['check one']);

  const two = lib.propose('two', { version: 'two' });
  expect(await checkThenGate('lost', { wants: 'two', lib: { submodule: two } })).toContain(
    'will not be in its branch',
  );

  lib.approve('two');
  const gated = checkThenGate('use', { wants: 'two' }, DEPENDS);
  await until(() => linesOf(site, 'seen').includes('gate one'));
  go();
  expect(await gated).toMatch(/\[gate\][^]*Build failed/);
});

test('a change that turns submodules on is tested with them, and freeze then shows it', async () => {
  const script = 'cat lib/version';
  const site = makeSite(() => ({ projects: { app: projectWith(script), lib: { version: 'one' } } }));
  const [app, lib] = [site.repo('app'), site.repo('lib')];
  await site.start();

  const on = projectWith(script, '{submodules: true, gate: {jobs: [test]}}');
  const change = submit(app, 'on', { ...on, ...submodules({ lib: ['../lib', lib.ref('main')!] }) });
  expect(await reportOn(app, change)).toContain('Build succeeded');

  const { stdout } = await site.sluice('freeze', '--pipeline', 'gate', '--project', 'app');
  expect(stdout).toMatch(/submodules +local\/app\n/);
});

test('sluice run takes submodules from the working copy, with their edits, and leaves them alone', async () => {
  const [app, lib, deep] = ['app', 'lib', 'deep'].map((name) => join(scratchFolder(), name));
  const add = (outer: string, inner: string) =>
    git(outer, ['-c', 'protocol.file.allow=always', 'submodule', '--quiet', 'add', inner]);

  for (const folder of [app, lib, deep]) {
    mkdirSync(folder);
    git(folder, ['init', '--quiet', '--initial-branch=main']);
  }
  commit(deep, { file: 'deep\n' });
  add(lib, deep);
  commit(lib, { version: 'one\n' });
  add(app, lib);
  git(app, ['-c', 'protocol.file.allow=always', 'submodule', '--quiet', 'update', '--init', '--recursive']);
  const script = 'cat lib/version lib/deep/file; git status --porcelain; echo end';
  commit(app, projectWith(script, '{submodules: true, check: {jobs: [test]}}'));

  expect((await sluice(app, 'run', 'test')).stdout).toContain('one\ndeep\nend\n');

  writeFileSync(join(app, 'lib/deep/file'), 'edited\n');
  const state = () => [app, join(app, 'lib/deep')].map((folder) => git(folder, ['status', '--porcelain=2']));
  const before = state();
  expect((await sluice(app, 'run', 'test')).stdout).toContain('one\nedited\nend\n');
  expect(state()).toEqual(before);

  git(app, ['submodule', '--quiet', 'deinit', '--force', 'lib']);
  expect((await sluice(app, 'run', 'test')).stdout).toContain(
    'run "git submodule update --init --recursive"',
  );
});
