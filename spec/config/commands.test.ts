import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { git, TestRepository } from '../support/git.ts';
import { runInProcess } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { dedent } from './harness.ts';

const CONFIG = dedent(`
  - pipeline: {name: check, manager: independent, trigger: {review: {event: patchset-created}}}
  - job:
      name: base
      parent: null
      run: base.sh
      vars: {python: 3.0, db: {host: a, port: 1}}
`);

const APP = dedent(`
  - job:
      name: unit
      irrelevant-files: docs/
      vars:
        db: {port: 2}
  - job:
      name: unit
      branches: stable
      vars: {python: 2}
  - project:
      vars: {python: 1}
      check:
        jobs: [unit]
`);

/** A site on a forge that is not there, and a mirror of it. */
function makeSite(app = { 'zuul.yaml': APP }, options = '') {
  const folder = scratchFolder();
  const projects = `{config-projects: [config], untrusted-projects: [org/app: {${options}}, org/absent: {include: []}]}`;
  writeFileSync(join(folder, 'main.yaml'), `- tenant: {name: main, source: {review: ${projects}}}`);
  writeFileSync(
    join(folder, 'zuul.conf'),
    '[scheduler]\ntenant_config=main.yaml\n[connection review]\ndriver=gerrit\nserver=127.0.0.1\nuser=u\n',
  );

  const config = new TestRepository(join(folder, 'elsewhere'), 'config');
  config.push({ 'zuul.yaml': CONFIG });
  new TestRepository(join(folder, 'mirror'), 'org/app').push(app);
  git(folder, ['clone', '-q', config.path, 'mirror/config']);

  const run = (...args: string[]) => runInProcess(folder, ...args);
  const sluice = (command: string, ...args: string[]) =>
    run(command, '-c', 'zuul.conf', '--mirror', 'mirror', ...args);
  const about = (command: string, ...args: string[]) =>
    sluice(command, '--pipeline', 'check', '--project', 'org/app', ...args);
  return { folder, run, sluice, about };
}

test('check counts a sound site, and asks for a mirror of a forge', async () => {
  const { run, sluice } = makeSite();

  expect(await sluice('check')).toMatchObject({
    code: 0,
    stdout: 'main: 3 projects, 2 jobs\n0 errors, 0 warnings\n',
    stderr: '',
  });
  expect(await run('check', '-c', 'zuul.conf')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--mirror DIR'),
  });
});

test("check reads files in Zuul's order, and reports those that it cannot or will not read", async () => {
  const { sluice } = makeSite(
    {
      'zuul.yaml': '',
      'zuul.d/b.yaml': '- nodeset: {name: n, nodes: []}\n',
      'zuul.d/a/z.yaml': '# first\n- nodeset: {name: n, nodes: []}\n',
      'zuul.d/link.yaml': { symlink: 'b.yaml' },
      'zuul.d/large.yaml': `#${'x'.repeat(4 * 2 ** 20)}`,
      'zuul.d/other.yml': 'broken',
      'zuul.d/playbooks/.zuul.ignore': '',
      'zuul.d/playbooks/deep/run.yaml': '- hosts: all',
      '.zuul.yaml': 'broken',
      'extra/more.yaml': '\n\n- job: {name: x, parent: y}',
    },
    'extra-config-paths: extra/',
  );
  const { code, stdout } = await sluice('check', '--json');
  const { tenants, errors } = JSON.parse(stdout);

  expect([code, tenants]).toEqual([1, [{ name: 'main', projects: 3, jobs: 2 }]]);
  expect(errors[1]).toMatchObject({ severity: 'error', tenant: 'main', project: 'org/app', branch: 'main' });
  expect(errors.map(({ severity, path, line, message }) => [severity, path, line, message])).toEqual([
    ['warning', '.zuul.yaml', null, expect.stringContaining('zuul.d/ comes first')],
    ['error', 'extra/more.yaml', 3, expect.stringContaining('"y" is not defined')],
    [
      'error',
      'zuul.d/b.yaml',
      1,
      expect.stringContaining('already defined in org/app (main) zuul.d/a/z.yaml'),
    ],
    ['error', 'zuul.d/large.yaml', null, expect.stringContaining('larger than 4 MiB')],
    ['error', 'zuul.d/link.yaml', null, expect.stringContaining('symbolic link')],
  ]);
});

test('freeze prints the jobs with their values unchanged, and applies file matchers only when asked', async () => {
  const { about, sluice } = makeSite();
  const { stdout } = await about('freeze', '--tenant', 'main', '--branch', 'main', '--json');

  expect(stdout).toContain('"python": 3.0');
  expect(JSON.parse(stdout)).toMatchObject([
    { name: 'unit', run: [{ path: 'base.sh', trusted: true }], vars: { db: { host: 'a', port: 2 } } },
  ]);
  expect((await about('freeze', '--json', '--files', 'docs/a', 'docs/b')).stdout).toBe('[]\n');
  expect(await about('freeze', '--project', 'org/ap')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Did you mean "org/app"'),
  });
  expect((await sluice('freeze')).code).toBe(2);
});

test('why shows each variant with its matcher, and each line that sets a variable', async () => {
  const { about } = makeSite();

  expect((await about('why', '--job', 'unit', '--files', 'docs/a')).stdout).toBe(
    dedent(`
      unit does not run in check for org/app on main.
      Every file matches irrelevant-files [docs/] from org/app (main) zuul.yaml:3.

      Listed by:
        applies  project org/app, org/app (main) zuul.yaml:10
                 its implied branch main matches main

      Variants, in order:
        applies  job base, config (main) zuul.yaml:2
                 it has no branch matcher
        applies  job unit, org/app (main) zuul.yaml:1
                 it has no branch matcher
        skipped  job unit, org/app (main) zuul.yaml:6
                 branches [stable] does not match main
        applies  entry unit, org/app (main) zuul.yaml:13
                 it has no branch matcher
    `).trimEnd() + '\n',
  );

  expect((await about('why', '--job', 'unit', '--var', 'python')).stdout.split('\n')).toEqual([
    'In vars, python is 3.0',
    '  overridden  project org/app, org/app (main) zuul.yaml:11',
    '              1',
    '  wins        job base, config (main) zuul.yaml:6',
    '              3.0',
    '',
  ]);
});
