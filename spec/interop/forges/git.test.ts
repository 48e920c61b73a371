import { join } from 'node:path';
import { expect, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { GitlabForge, TOKEN } from '../../forges/gitlab/forge.ts';
import { Driver } from './rig.ts';

/** Any git server will do. */
function remote(address: (forge) => string) {
  return (folder: string) => {
    const forge = new GitlabForge(folder);
    const settings = { get: () => ({ baseurl: address(forge), poll_delay: '0.1' }) };
    return Object.defineProperties(forge, { driver: { value: 'git' }, settings });
  };
}

test.each([
  ['a folder', remote(({ folder }) => join(folder, 'forge'))],
  ['HTTP with a password', remote(({ url }) => url.replace('//', `//user:${TOKEN}@`))],
])('the git driver finds the refs that have moved in %s, even while it was down', async (_kind, make) => {
  const driver = await Driver.on(make);
  const { forge } = driver;
  const before = forge.tip();

  await driver.restart(() => [forge.push({ a: '1' }), forge.push({}, 'new')]);
  const notices = await driver.news();
  expect(notices).toMatchObject([
    { ref: 'refs/heads/main', oldCommit: before, newCommit: forge.tip() },
    { ref: 'refs/heads/new' },
  ]);
  expect(
    notices.map((notice) => driver.takes({ event: 'ref-updated', ref: '^refs/heads/main$' }, notice)),
  ).toEqual([true, false]);

  forge.repo().git('symbolic-ref', 'HEAD', 'refs/heads/new');
  expect(await driver.source.branches(APP)).toMatchObject({ defaultBranch: 'new' });

  forge.setRef(APP, 'refs/heads/new', null);
  const [deletion] = await driver.news();
  expect(
    [{}, { 'ignore-deletes': false }].map((more) =>
      driver.takes({ event: 'ref-updated', ...more }, deletion),
    ),
  ).toEqual([false, true]);
});
