import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';
import { commit, sluice, startSluice } from '../../cli/support.ts';

function workingCopy(script: string, job = ''): string {
  const folder = join(scratchFolder(), 'my app');
  mkdirSync(folder);
  git(folder, ['init', '--quiet', '--initial-branch=main']);
  commit(folder, {
    'zuul.yaml': `- job: {name: test, run: ci/test.sh, ${job}}\n- project: {check: {jobs: [test]}}\n`,
    'ci/test.sh': script,
    '.gitignore': 'ignored\n',
    edited: 'old\n',
  });
  return folder;
}

test('a job runs on the working copy as it is, and leaves the repository alone', async () => {
  const folder = workingCopy('cat edited staged new; ls; touch made; echo kept > $SLUICE_LOGS/note; exit 3');
  for (const name of ['edited', 'staged', 'new', 'ignored'])
    writeFileSync(join(folder, name), `${name} now\n`);
  git(folder, ['add', 'staged']);
  const state = () => [git(folder, ['status', '--porcelain']), git(folder, ['count-objects'])];
  const [before, logs] = [state(), scratchFolder()];

  const { code, stdout } = await sluice(join(folder, 'ci'), 'run', 'test', '--logs', logs);
  expect(stdout).toContain('edited now\nstaged now\nnew now\nci\nedited\nnew\nstaged\nzuul.yaml\n');
  expect(code).toBe(3);
  expect(state()).toEqual(before);
  expect(readFileSync(join(logs, 'note'), 'utf8')).toBe('kept\n');
});

test('its output comes while it runs, and an interrupt ends it', async () => {
  const run = startSluice(workingCopy('echo begun; sleep 600'), ['run', 'test']);
  await until(() => run.output.stdout.includes('begun'));
  expect(await run.stop('SIGINT')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Result: ABORTED'),
  });
});

test('it names the secrets and nodes that it cannot provide, and the job that was meant', async () => {
  const folder = workingCopy('echo ran', 'secrets: token, nodeset: {nodes: [{name: db, label: big}]}');
  writeFileSync(join(folder, 'zuul.yaml'), '- secret: {name: token, data: {a: b}}\n', { flag: 'a' });

  const refused = await sluice(folder, 'run', 'test');
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(/without these secrets.*token.*needs nodes.*db \(big\)/s);
  expect(await sluice(folder, 'run', 'test', '--local-nodes')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('ran\n'),
  });
  expect((await sluice(folder, 'run', 'tset')).stderr).toContain('Did you mean "test"?');
  expect((await sluice(scratchFolder(), 'run', 'test')).stderr).toContain('Run this in a clone');
});

test("with a site file it runs the site's jobs, beside the site's other projects", async () => {
  const site = new TestSite(scratchFolder(), {
    config: '- job: {name: shared, run: shared.sh, required-projects: [lib]}',
    configFiles: {
      'shared.sh': 'echo $ZUUL_PROJECT $ZUUL_BRANCH $ZUUL_PIPELINE $(cat new ../../lib/version)',
    },
    projects: { 'org/app': { README: '' }, lib: { version: '7' } },
  });
  const folder = join(site.folder, 'clone');
  git(site.folder, ['clone', '--quiet', '--depth=1', `file://${site.repo('org/app').path}`, folder]);
  git(folder, ['switch', '--quiet', '--create', 'topic']);
  writeFileSync(join(folder, 'zuul.yaml'), '- project: {gate: {jobs: [shared]}}');
  writeFileSync(join(folder, 'new'), 'staged-');
  git(folder, ['add', 'new']);

  expect(await sluice(folder, 'run', 'shared', '-c', site.file)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('org/app main gate staged-7\n'),
  });
  expect((await sluice(folder, 'run', 'shared')).stderr).toMatch(/shared.*give the site file with -c/s);
});
