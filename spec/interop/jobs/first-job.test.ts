/** The first job that `init` writes, run for real in the sandbox. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serveSite, startSite } from '../../cli/first-site.ts';
import { commit, sluice, startSluice } from '../../cli/support.ts';
import { APP } from '../../forges/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { startForge } from '../forges/rig.ts';

/** Answers every request with the body, and lists the paths that were asked for. */
async function serve(body: Buffer | string) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    response.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

function createShop(root: string, files: Record<string, string>): void {
  git(root, ['init', '--quiet', '--initial-branch=main', 'shop']);
  commit(join(root, 'shop'), files);
}

function configured(root: string, path = 'zuul.d/projects.yaml'): string {
  return git(join(root, 'ci/repos/ci-config.git'), ['show', `main:${path}`]);
}

/** Has a change of the shop merged, and gives the log of its build in the gate. */
async function merge(root: string, site, name: string): Promise<string> {
  const work = join(root, name);
  git(root, ['clone', '--quiet', 'ci/repos/shop.git', work]);
  const id = commit(work, { [name]: '' });
  await sluice(work, 'propose', name, '--approve');

  const { result, jobs } = await site.verdictOn(id);
  const log = await (await site.get(`${jobs[0].url}job-output.txt`)).text();
  expect(result, log).toBe('MERGED');
  return log;
}

function packGreeting(root: string): Buffer {
  mkdirSync(join(root, 'package'));
  writeFileSync(join(root, 'package/package.json'), '{"name": "greeting", "version": "1.0.0"}');
  writeFileSync(join(root, 'package/index.js'), 'console.log("Hello from the package")');
  return execFileSync('tar', ['-czC', root, 'package']);
}

test('the job of a Node project installs from a mirror on this machine, and after a merge from its cache', async () => {
  const root = scratchFolder();
  const archive = packGreeting(root);
  const mirror = await serve(archive);

  const manifest = { name: 'shop', dependencies: { greeting: '1.0.0' } };
  const greeting = {
    version: '1.0.0',
    resolved: `${mirror.url}/greeting.tgz`,
    integrity: `sha512-${createHash('sha512').update(archive).digest('base64')}`,
  };
  const packages = { '': manifest, 'node_modules/greeting': greeting };
  createShop(root, {
    'package.json': JSON.stringify({ ...manifest, scripts: { test: 'node -r greeting -e 0' } }),
    'package-lock.json': JSON.stringify({ lockfileVersion: 3, packages }),
  });

  const env = { npm_config_registry: mirror.url };
  const { stdout } = await startSluice(root, ['init', 'ci', '--port', '0', '--from', 'shop'], env).ended;
  expect(stdout).toContain("shares this machine's network, because npm_config_registry names this machine");
  expect(readFileSync(join(root, 'ci/sluice.conf'), 'utf8')).toContain('\npass_env=npm_config_registry\n');
  const site = await serveSite(root, env);

  expect(await merge(root, site, 'first')).toMatch(
    /has no entry yet[^]*Hello from the package[^]*is saved for main/,
  );
  expect(new Set(mirror.requests.splice(0))).toEqual(new Set(['/greeting.tgz']));

  expect(await merge(root, site, 'second')).toMatch(/_cacache is restored[^]*Hello from the package/);
  expect(mirror.requests).toEqual([]);
});

test('the job has a private network, in which a port that the machine uses is free', async () => {
  const root = scratchFolder();
  const { port } = new URL((await serve('')).url);
  createShop(root, {
    'listen.js': `require('net').createServer().listen(${port}, '127.0.0.1', () => console.log('The port is free')).unref()`,
  });

  const site = await startSite(root, '--from', 'shop', '--test', 'node listen.js');

  expect(configured(root)).toContain('\n    network: private\n');
  expect(await merge(root, site, 'first')).toContain('The port is free');
});

/** Writes the sample site on a machine where one program fails, and gives what is printed and the sample's jobs. */
async function initSample(failing?: string) {
  const root = scratchFolder();
  if (failing)
    writeFileSync(join(root, failing), '#!/bin/sh\necho "Permission denied" >&2; exit 1', { mode: 0o755 });

  const { stdout } = await startSluice(root, ['init', 'ci'], { PATH: `${root}:${process.env.PATH}` }).ended;
  return { stdout, jobs: git(join(root, 'ci/repos/app.git'), ['show', 'main:zuul.yaml']) };
}

test('the sample job has a private network', async () => {
  expect(await initSample()).toEqual({
    stdout: expect.stringContaining('The job has a private network'),
    jobs: expect.stringContaining('\n    network: private\n'),
  });
});

test.each([
  ['slirp4netns', 'a private one does not work here (Permission denied). Install slirp4netns'],
  ['bwrap', 'Jobs run with no sandbox'],
])('where %s fails, the job shares the network of the machine', async (failing, note) => {
  expect(await initSample(failing)).toEqual({
    stdout: expect.stringContaining(note),
    jobs: expect.not.stringContaining('network'),
  });
});

test('a project on a forge is read with the token, and the user is told if it cannot be', async () => {
  const forge = await startForge((folder) => new GithubForge(folder));
  forge.push({ 'go.mod': '' });

  async function init(project: string, token?: string) {
    const root = scratchFolder();
    const args = ['init', 'ci', '--github', project, '--server', forge.url];
    const { stdout } = await startSluice(root, args, { SLUICE_FORGE_TOKEN: token }).ended;
    return { stdout, job: configured(root), script: configured(root, 'jobs/test.sh') };
  }

  expect(await init(APP, forge.settings.api_token)).toMatchObject({
    job: expect.stringContaining('~/go/pkg/mod'),
    script: expect.stringMatching(/\ngo test \.\/\.\.\.$/),
  });
  expect(await init(APP)).toMatchObject({
    stdout: expect.stringContaining('so the job has no cache: SLUICE_FORGE_TOKEN is not set.'),
    job: expect.not.stringContaining('cache'),
  });
  expect((await init('org/none', forge.settings.api_token)).stdout).toContain('Its files were not read');
});
