import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { LfsStores } from '../../../git/lfs/store.ts';
import { Repository } from '../../../git/repository.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { APP, BOT, LIB, type GiteaForge } from '../../forges/gitea/forge.ts';
import { ADMIN, PASSWORD } from '../../forges/gitea/server.ts';
import { TestRepository } from '../../support/git.ts';
import { LFS_ATTRIBUTES, objectIn, oidOf, pointerTo } from '../../support/lfs.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { submodules } from '../../support/submodules.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';
import { merged, siteOnGitea, startGitea } from './rig.ts';

const WITH_LFS = { server: { server: { LFS_START_SERVER: true } } };
const headers = { authorization: `Basic ${btoa(`${ADMIN}:${PASSWORD}`)}` };

const urlOf = (forge: GiteaForge, project: string, content: string) =>
  `${forge.server.url}/${project}.git/info/lfs/objects/${oidOf(content)}`;

async function upload(forge: GiteaForge, project: string, content: string) {
  const reply = await fetch(`${urlOf(forge, project, content)}/${content.length}`, {
    method: 'PUT',
    headers,
    body: content,
  });
  expect(reply.status).toBe(200);
  return pointerTo(content);
}

/** The job of `acme/app` is its own script, which may leave evidence in the returned file. */
async function siteWith(forge: GiteaForge, keys: string, script: string, projects = [APP]) {
  const seen = join(scratchFolder(), 'seen');
  await forge.push({
    ...LFS_ATTRIBUTES,
    'test.sh': `exec >> ${seen}; set -e; ${script}; git status --porcelain; env; find . -name config -exec cat {} +`,
    'zuul.yaml': `- job: {name: test, run: test.sh}\n- project: {${keys}, check: {jobs: [test]}, gate: {jobs: [test]}}`,
  });
  const jobs = projects.map((name) => `- project: {name: ${name}, queue: shared, gate: {jobs: [noop]}}`);
  await siteOnGitea(forge, { projects, jobs });
  return () => (existsSync(seen) ? readFileSync(seen, 'utf8') : '');
}

function shows(forge: GiteaForge, pull, wanted: RegExp) {
  return expect.poll(() => forge.summary(pull), { timeout: 60_000, interval: 200 }).toMatch(wanted);
}

test("a fork's files are tested and land, and .lfsconfig sends the credential nowhere", async () => {
  const forge = await startGitea(WITH_LFS);
  const requests: string[] = [];
  const other = createServer((request, response) => void (requests.push(request.url!), response.end()));
  await once(other.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void other.close());

  await forge.push({ 'a.bin': await upload(forge, APP, 'own ') });
  const seen = await siteWith(forge, 'lfs: true', 'cat *.bin; echo');

  const redirected = await forge.propose({
    '.lfsconfig': `[lfs]\nurl = http://127.0.0.1:${other.address().port}\n`,
  });
  await shows(forge, redirected, /Build succeeded/);
  expect([seen().split('\n')[0], requests]).toEqual(['own ', []]);

  const pull = await forge.propose({ 'b.bin': pointerTo('forked') }, { isFromFork: true });
  await shows(forge, pull, /b.bin.* is only a pointer.*private fork/);

  await upload(forge, pull.from, 'forked');
  await forge.api(`PUT /repos/${pull.from}/collaborators/${BOT}`, { permission: 'read' });
  await forge.update(pull, { 'b.bin': pointerTo('forked'), '.lfsconfig': '[lfs]\n# url = none\n' });
  await shows(forge, pull, /Build succeeded/);
  expect((await fetch(urlOf(forge, APP, 'forked'), { headers })).status).toBe(404);

  // Sluice has the object by now, but the project does not.
  const copied = await forge.propose({ 'b.bin': pointerTo('forked') });
  await shows(forge, copied, /b.bin.* is only a pointer/);

  await forge.approve(pull);
  await merged(forge, pull);
  expect(await (await fetch(urlOf(forge, APP, 'forked'), { headers })).text()).toBe('forked');
  expect(seen()).toContain('own forked\n');
  expect(seen()).not.toContain(forge.token);
  expect(seen()).not.toMatch(/^( M|\?\?) /m);
});

test("a private submodule is pinned to a pull request's commit, and lands behind it", async () => {
  const forge = await startGitea(WITH_LFS, [APP, LIB]);
  const seen = await siteWith(forge, 'submodules: true, lfs: true', 'cat lib/a.bin; echo', [APP, LIB]);

  const lower = await forge.propose(
    { ...LFS_ATTRIBUTES, 'a.bin': await upload(forge, LIB, 'of lib') },
    { project: LIB },
  );
  const files = submodules({ lib: [`${forge.url}/${LIB}.git`, lower.commit] });

  const alone = await forge.propose(files);
  await shows(forge, alone, /check[^]*Build succeeded/);
  await forge.approve(alone);
  await shows(forge, alone, /will not be in its branch main/);

  const upper = await forge.propose(files, { text: `Depends-On: ${lower.address}` });
  for (const pull of [upper, lower]) await forge.approve(pull);
  await merged(forge, upper);

  expect(forge.repo().git('rev-parse', 'main:lib')).toBe(lower.commit);
  await until(() => forge.repo(LIB).git('merge-base', 'main', lower.commit) === lower.commit);
  expect(seen()).toContain('of lib\n');
  expect(seen()).not.toContain(forge.token);
});

test('the store fetches an object once, stays within its size, and tells an outage from a missing object', async () => {
  const forge = await startGitea(WITH_LFS);
  const contents = ['first.', 'second', 'third.'];
  for (const content of contents) await upload(forge, APP, content);

  const mirror = Repository.open(new TestRepository(scratchFolder()).path);
  const stores = new LfsStores(12);
  const provide = (content: string, { url = forge.url, password = forge.token } = {}) => {
    const remote = { url: `${url}/${APP}.git`, credentials: { username: BOT, password } };
    const origins = (async function* () {
      yield { remote: () => remote };
    })();
    return stores.provide(
      mirror,
      origins,
      [{ oid: oidOf(content), size: content.length }],
      new AbortController().signal,
    );
  };

  const down = { url: `http://127.0.0.1:${await freePort()}` };
  for (const content of contents.slice(0, 2)) await provide(content);
  expect((await provide(contents[0], down)).size).toBe(1);

  await provide(contents[2]);
  expect(contents.map((content) => existsSync(objectIn(mirror.gitDir, content)))).toEqual([
    true,
    false,
    true,
  ]);

  expect((await provide('absent')).size).toBe(0);
  expect(await provide('second', down).catch(failureOf)).toMatchObject({
    kind: 'passing',
    reason: expect.stringContaining('does not answer'),
  });
  expect(await provide('second', { password: 'wrong' }).catch(failureOf)).toMatchObject({
    kind: 'passing',
    reason: expect.stringContaining('refuses'),
  });
});
