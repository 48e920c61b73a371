import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { chooseFirstJob } from '../../cli/init/first-job.ts';
import { loadSite } from '../../node/site.ts';
import { git, TestRepository } from '../support/git.ts';
import { runInProcess as sluice } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { bestWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { commit } from './support.ts';

test('the site file is valid, and says which sandbox jobs have', async () => {
  const root = scratchFolder();
  const { stdout } = await sluice(root, 'init', 'my site', '--port', '8123');
  const path = join(root, 'my site/sluice.conf');

  expect(await loadSite(path)).toMatchObject({
    executor: { executionWrapper: bestWrapper() },
    web: { listenAddress: '127.0.0.1', port: 8123 },
    notices: [],
  });
  expect(readFileSync(path, 'utf8').includes('NO SANDBOX')).toBe(bestWrapper() === 'nullwrap');
  expect(stdout).toContain(`sluice serve -c '${path}'`);
});

test('--from copies the branches of a working copy, and leaves it alone', async () => {
  const root = scratchFolder();
  const work = join(root, 'My Shop');
  git(root, ['init', '--quiet', '--initial-branch=master', work]);
  const tip = commit(work, { Makefile: 'check:\n\ttrue\n' });
  git(work, ['switch', '--quiet', '--create', 'feature']);
  const before = readFileSync(join(work, '.git/config'), 'utf8');

  const { stdout } = await sluice(root, 'init', 'ci', '--from', 'My Shop/');
  const copy = join(root, 'ci/repos/My-Shop.git');

  expect(git(copy, ['symbolic-ref', 'HEAD'])).toBe('refs/heads/master');
  expect(git(copy, ['rev-parse', 'master', 'feature'])).toBe(`${tip}\n${tip}`);
  expect(git(copy, ['remote'])).toBe('');
  expect(git(join(root, 'ci/repos/ci-config.git'), ['show', 'main:jobs/test.sh'])).toMatch(/\nmake check$/);
  expect(stdout).toContain(`git remote add --fetch sluice ${copy}`);
  expect(readFileSync(join(work, '.git/config'), 'utf8')).toBe(before);
});

test.each([
  [{ 'package.json': '{"scripts": {"test": "x"}}', 'package-lock.json': '' }, 'npm ci\nnpm test'],
  [{ 'package.json': '{"scripts": {"test": "echo no test specified"}}', 'go.mod': '' }, 'go test ./...'],
  [{ 'package.json': 'not JSON', Makefile: 'test := 1', 'Cargo.toml': '' }, 'cargo test'],
  [{ 'ci/test.sh': '#!/usr/bin/env bash', Makefile: 'test:' }, 'bash ci/test.sh'],
])('the first job of %j is %j', async (files, command) => {
  const repository = new TestRepository(scratchFolder());
  repository.push(files);

  expect(await chooseFirstJob(repository.path, undefined)).toEqual({ kind: 'guessed', command });
});

test('a repository that defines its own jobs gets no other', async () => {
  const repository = new TestRepository(scratchFolder());
  repository.push({ '.zuul.d/jobs.yaml': '[]', 'go.mod': '' });

  expect(await chooseFirstJob(repository.path, undefined)).toEqual({ kind: 'own', path: '.zuul.d' });
});

test('with no tests, the first job can still fail', async () => {
  const work = scratchFolder();
  git(work, ['init', '--quiet']);
  commit(work, { notes: 'Title\n=======\n' });
  const { command } = await chooseFirstJob(join(work, '.git'), undefined);
  const run = () => spawnSync('sh', ['-ec', command], { cwd: work }).status;

  expect(run()).toBe(0);
  commit(work, { notes: '<<<<<<< HEAD\n' });
  expect(run()).toBe(1);
});

test('nothing is overwritten', async () => {
  const root = scratchFolder();
  writeFileSync(join(root, 'main.yaml'), 'mine');

  expect(await sluice(root, 'init', '.')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already has main.yaml'),
  });
  expect(readdirSync(root)).toEqual(['main.yaml']);
  expect(readFileSync(join(root, 'main.yaml'), 'utf8')).toBe('mine');
});

test.each([
  [['new/ci', '--from', 'nothing'], 1, /Cannot copy the repository/],
  [['kept', '--from', 'org/app.git'], 1, /has no branch yet/],
  [['kept/file/ci'], 1, /Cannot write a site/],
  [['ci', '--name', '../out'], 2, /cannot name a project/],
  [['ci', '--test', 'make'], 2, /--from/],
  [['ci', '--port', '1e3'], 2, /whole number/],
])('init %j fails and leaves nothing', async (args, code, message) => {
  const root = scratchFolder();
  new TestRepository(root);
  mkdirSync(join(root, 'kept'));
  writeFileSync(join(root, 'kept/file'), '');

  expect(await sluice(root, 'init', ...args)).toMatchObject({ code, stderr: expect.stringMatching(message) });
  expect(readdirSync(root).sort()).toEqual(['kept', 'org']);
  expect(readdirSync(join(root, 'kept'))).toEqual(['file']);
});

test.each([
  [['--github', 'shop'], 'such as my-org/shop'],
  [['--gerrit', 'shop'], 'with --server'],
  [['--gitlab', 'a/b', '--server', 'https://user:secret@example.org'], 'with --server'],
  [['--server', 'example.org'], 'Give --github'],
  [['--github', 'a/b', '--from', '.'], 'cannot be used with'],
])('%j is wrong usage, and writes nothing', async (args, remedy) => {
  const root = scratchFolder();

  expect(await sluice(root, 'init', 'ci', ...args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(remedy),
  });
  expect(readdirSync(root)).toEqual([]);
});

test('a project on a forge may be named by its address', async () => {
  const root = scratchFolder();
  await sluice(root, 'init', '.', '--gitlab', 'https://git.example.org/group/sub/shop.git');

  const { connections, notices } = await loadSite(join(root, 'sluice.conf'));
  expect(notices).toEqual([]);
  expect(connections[1]).toMatchObject({
    driver: 'gitlab',
    settings: { baseurl: 'https://git.example.org' },
  });
  expect(readFileSync(join(root, 'main.yaml'), 'utf8')).toContain('"group/sub/shop"');
});
