import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';

import { commit, sluice } from '../../cli/support.ts';
import { makeSite, projectWith, reportOn } from '../../e2e/rig.ts';
import { createCacheRig } from '../../executor/cache-rig.ts';
import { createRig, jobProject, lines } from '../../executor/rig.ts';
import { git, TestRepository } from '../../support/git.ts';
import { LFS_ATTRIBUTES, objectIn, pointerTo, storeIn } from '../../support/lfs.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { submodules, withSubmodules } from '../../support/submodules.ts';
import { sandboxRig } from './rig.ts';

const JOB = { project: jobProject('org/app', { lfs: true }) };

/** `git status` fails with this if it has to read any Git LFS file. */
const STATUS = 'git -c filter.lfs.process=false -c filter.lfs.required=true status --porcelain';

test('a sandboxed job has the files and a clean status, and cannot alter the objects', async () => {
  const rig = sandboxRig();
  const pointer = storeIn(rig.app.path, 'large\n');
  const object = objectIn(rig.app.path, 'large\n');

  const script = `set -e; cat a.bin 'deep/b c.bin'; head -1 untracked.txt; ${STATUS}
    test ! -e ${object}; echo edited >> a.bin; git status --porcelain a.bin; git checkout -q a.bin; cat a.bin`;
  const files = { 'a.bin': pointer, 'deep/b c.bin': pointer, 'untracked.txt': pointer };
  const build = await rig.run({ ...LFS_ATTRIBUTES, ...files, 'run.sh': script }, JOB);

  expect(lines(build.printed())).toEqual(['large', 'large', lines(pointer)[0], ' M a.bin', 'large']);
  expect([build.result, readFileSync(object, 'utf8')]).toEqual(['SUCCESS', 'large\n']);
});

test('submodules and their files work in the sandbox, and on a node', async () => {
  const rig = sandboxRig();
  const lib = new TestRepository(rig.root, 'org/lib');
  const pin = lib.push({ ...LFS_ATTRIBUTES, 'a.bin': storeIn(lib.path, 'large\n') }, 'main', 'The library');

  const job = withSubmodules('org/lib');
  job.tenantProjects[1].lfs = true;
  const files = {
    ...submodules({ lib: ['../lib', pin] }),
    'run.sh': `set -e; cat lib/a.bin; git -C lib log --format=%s; git status --porcelain
      ls lib/.git/objects/info/alternates 2>/dev/null || git -C lib fsck`,
  };

  const { nodeset } = await rig.nodes('primary');
  const [here, there] = [await rig.run(files, job), await rig.run(files, job, { nodeset })];
  expect(here.printed()).toBe('large\nThe library\nlib/.git/objects/info/alternates\n');
  expect([there.result, there.printed()]).toEqual(['SUCCESS', 'large\nThe library\n']);
});

test('a missing or damaged object, and files beyond the disk limit, are explained', async () => {
  const rig = createRig();
  const run = async (pointer: string) => {
    const { result, detail } = await rig.run({ ...LFS_ATTRIBUTES, 'a.bin': pointer, 'run.sh': 'true' }, JOB);
    return `${result} ${detail}`;
  };

  expect(await run(pointerTo('absent'))).toMatch(/^ERROR .*"a.bin".* is only a pointer.*git lfs push/);
  expect(await run(pointerTo('huge').replace('size 4', `size ${2 ** 40}`))).toMatch(
    /^ERROR .*disk_limit_per_job/,
  );

  const pointer = storeIn(rig.app.path, 'sound');
  writeFileSync(objectIn(rig.app.path, 'sound'), 'other');
  expect(await run(pointer)).toMatch(/^ERROR .*does not have the size and the hash/);
});

test('nothing from a cache is newer than a Git LFS file, or make would take it for built from that', async () => {
  const { app, land } = createCacheRig();
  const script = 'mkdir -p deps; find deps -type f -newer a.bin; touch deps/built; echo end';
  const landWith = (content: string) =>
    land(script, { job: JOB, files: { ...LFS_ATTRIBUTES, 'a.bin': storeIn(app.path, content) } });

  expect((await landWith('one')).notes).toContain('is saved');
  expect((await landWith('two')).found).toBe('end');
});

test('a machine without git-lfs is named as the cause', async () => {
  const rig = createRig();
  const files = { ...LFS_ATTRIBUTES, 'a.bin': storeIn(rig.app.path, 'large'), 'run.sh': 'true' };

  const bin = scratchFolder();
  for (const name of ['git', 'rm'])
    symlinkSync(
      execFileSync('sh', ['-c', `command -v ${name}`])
        .toString()
        .trim(),
      join(bin, name),
    );
  vi.stubEnv('PATH', bin);
  onTestFinished(() => void vi.unstubAllEnvs());

  expect(await rig.run(files, JOB)).toMatchObject({
    result: 'ERROR',
    detail: expect.stringContaining('has no git-lfs'),
  });
});

test("sluice propose sends the files without git-lfs's hook, and a reviewer's hook stops no approval", async () => {
  const script = 'test "$(cat a.bin)" = large';
  const site = makeSite(() => ({
    projects: { app: projectWith(script, '{lfs: true, gate: {jobs: [test]}}') },
  }));
  const app = site.repo('app');
  await site.start();

  const [author, reviewer] = ['author', 'reviewer'].map((name) => {
    git(site.folder, ['clone', '--quiet', app.path, name]);
    git(join(site.folder, name), ['lfs', 'install', '--local']);
    return join(site.folder, name);
  });
  const change = commit(author, { ...LFS_ATTRIBUTES, 'a.bin': 'large' });
  // git-lfs installs its hooks whenever it runs, unless another tool has taken their place.
  git(author, ['config', 'core.hooksPath', '/dev/null']);

  expect(await sluice(author, 'propose', 'art')).toMatchObject({ code: 0, stderr: '' });
  expect(await sluice(reviewer, 'approve', 'art')).toMatchObject({ code: 0, stderr: '' });
  expect(await reportOn(app, change)).toContain('Build succeeded');
  expect([app.git('show', 'main:a.bin'), existsSync(objectIn(app.path, 'large'))]).toEqual([
    pointerTo('large').trim(),
    true,
  ]);
});

test('sluice run has the committed and the edited files, and adds no object to the working copy', async () => {
  const folder = join(scratchFolder(), 'app');
  mkdirSync(folder);
  git(folder, ['init', '--quiet', '--initial-branch=main']);
  git(folder, ['lfs', 'install', '--local']);
  const project = projectWith(
    'cat *.bin; git status --porcelain; echo end',
    '{lfs: true, check: {jobs: [test]}}',
  );
  commit(folder, { ...project, ...LFS_ATTRIBUTES, 'a.bin': 'kept\n', 'b.bin': 'old\n' });
  // With a file that is older than the index, git has no reason to read it.
  execFileSync('touch', ['-d', '1 hour ago', join(folder, 'a.bin')]);
  git(folder, ['status']);

  writeFileSync(join(folder, 'b.bin'), 'edited\n');
  const objects = () => readdirSync(join(folder, '.git/lfs/objects'), { recursive: true });
  const before = objects();

  expect((await sluice(folder, 'run', 'test')).stdout).toContain('kept\nedited\nend\n');
  expect(objects()).toEqual(before);
});
