/** Submodules and Git LFS files, as git sees them inside a container on a private network. */
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';

import { commit } from '../../cli/support.ts';
import { script } from '../../executor/rig.ts';
import { git, TestRepository } from '../../support/git.ts';
import { LFS_ATTRIBUTES, storeIn } from '../../support/lfs.ts';
import { TestSite } from '../../support/site.ts';
import { submodules, withSubmodules } from '../../support/submodules.ts';
import { sandboxRig } from '../jobs/rig.ts';
import { peer } from '../peers.ts';
import { TestEngine, type EngineKind } from './engines.ts';

/** The image has no git-lfs, so `git status` would list a Git LFS file as changed if it had to read it. */
const LOOK = 'set -e; cat a.bin lib/b.bin; git -C lib log --format=%s; git status --porcelain; echo end';
const SEEN = 'of app\nof lib\nThe library\nend\n';

/** Its image `git` is BusyBox with this machine's git. */
async function engineWithGit(kind: EngineKind) {
  const engine = new TestEngine(kind);
  onTestFinished(() => engine.stop().finally(() => vi.unstubAllEnvs()));
  await engine.start();

  const archive = join(engine.folder, 'git.tar');
  const libraries = execFileSync('ldd', ['/usr/bin/git'], { encoding: 'utf8' }).match(/\/\S+/g)!;
  copyFileSync(peer('images/busybox.tar'), archive);
  execFileSync('tar', [
    '-rhf',
    archive,
    '-C',
    '/',
    ...['/usr/bin/git', ...libraries].map((path) => `.${path}`),
  ]);
  await engine.import('git', archive);
  return engine;
}

test("a container reads a submodule's history and the Git LFS files, and cannot write to the objects", async () => {
  const engine = await engineWithGit('podman');
  for (const [name, value] of Object.entries(engine.env)) vi.stubEnv(name, value);

  const rig = sandboxRig({ containers: { engine: 'podman' } });
  const lib = new TestRepository(rig.root, 'org/lib');
  const pin = lib.push({ ...LFS_ATTRIBUTES, 'b.bin': storeIn(lib.path, 'of lib\n') }, 'main', 'The library');
  const files = {
    ...LFS_ATTRIBUTES,
    ...submodules({ lib: ['../lib', pin] }),
    'a.bin': storeIn(rig.app.path, 'of app\n'),
  };

  const { project, tenantProjects } = withSubmodules('org/lib');
  const text = `${LOOK}; touch ${lib.path}/objects/new 2>/dev/null || ls ${lib.path}`;
  const build = await rig.run(files, {
    project: { ...project, lfs: true },
    tenantProjects,
    network: { mode: 'private', hasTrustedSteps: false },
    run: [script('', { script: text, container: { image: 'git' } })],
  });
  expect(build.printed(), build.output()).toBe(`${SEEN}objects\n`);
});

test("sluice run shows a working copy's to a container whose root is not the user", async () => {
  const engine = await engineWithGit('docker for a user');
  const home = mkdtempSync(join(engine.folder, 'site-'));
  const settings = [`container_engine=${engine.name}`];
  const site = new TestSite(home, { projects: { app: { README: '' } }, wrapper: 'bubblewrap', settings });
  const app = join(home, 'app');
  const lib = join(app, 'lib');

  for (const folder of [app, lib]) {
    mkdirSync(folder);
    git(folder, ['init', '--quiet', '--initial-branch=main']);
    git(folder, ['lfs', 'install', '--local']);
  }
  commit(lib, { ...LFS_ATTRIBUTES, 'b.bin': 'of lib\n' });
  git(lib, ['commit', '--quiet', '--amend', '--message=The library']);
  git(app, ['submodule', '--quiet', 'add', './lib']);

  const job = { name: 'test', container: 'git', network: 'private', script: LOOK };
  const project = { submodules: true, lfs: true, gate: { jobs: ['test'] } };
  commit(app, {
    ...LFS_ATTRIBUTES,
    'a.bin': 'of app\n',
    'zuul.yaml': JSON.stringify([{ job }, { project }]),
  });
  engine.give(home);

  const command = [process.execPath, engine.program, 'run', '-c', site.file, 'test'];
  const { code, output } = await engine.run(command, { cwd: app });
  expect([code, output]).toEqual([0, expect.stringContaining(SEEN)]);
});
