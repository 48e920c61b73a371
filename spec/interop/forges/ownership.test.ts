/** Only approved commits land: a patchset owns what its reviewers were shown, and no more. */
import { describe, expect, test } from 'vitest';

import { linesOf } from '../../e2e/rig.ts';
import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver, kinds, reportOn, startForge, startSite } from './rig.ts';

const NOT_COVERED = 'its approval does not cover';

const forceBack = (forge, commit: string) => forge.setRef(APP, 'refs/heads/main', commit);

describe.each(kinds('Gerrit by REST', 'Gerrit by SSH', 'GitHub as an app', 'GitHub by polling', 'GitLab'))(
  '%s',
  (_kind, make) => {
    test('a commit that was forced out of the branch does not come back under a change, until that is rebased', async () => {
      const driver = await Driver.on(make);
      const { forge } = driver;
      const start = forge.tip();
      forge.push({ secret: '' });
      const { proposed } = await driver.approved({ a: '1' });

      forceBack(forge, start);
      forge.comment(proposed, 'recheck');
      await driver.restart();
      const change = await driver.read(proposed);
      for (const mode of ['merge', 'rebase', 'squash-merge'])
        expect(await driver.conflict(change, mode)).toContain(NOT_COVERED);

      forge.update(proposed, { a: '1' });
      forge.approve(proposed);
      expect(await driver.source.land(await driver.tested(await driver.read(proposed)))).toMatchObject({
        outcome: 'merged',
      });
      expect(forge.repo().paths('main')).toEqual(['README', 'a']);
    });

    test('nothing lands on a branch that was forced back past a commit and its revert, though its tree is as tested', async () => {
      const driver = await Driver.on(make);
      const { forge } = driver;
      const start = forge.tip();
      forge.push({ secret: '' });
      forge.push({ secret: null });
      const request = await driver.tested((await driver.approved({ a: '1' })).change);

      forceBack(forge, start);
      expect(await driver.source.land(request)).toEqual({ outcome: 'base-moved' });
    });

    test('a change is not refused for a dropped commit that it is not built on', async () => {
      const driver = await Driver.on(make);
      const { forge } = driver;
      const start = forge.tip();
      forge.push({ secret: '' });
      const { change } = await driver.approved({ a: '1' }, { parent: start });
      await driver.source.tip(APP, 'main');

      forceBack(forge, start);
      expect(await driver.conflict(change)).toBe('');
    });
  },
);

describe.each(kinds('Gerrit by REST', 'GitHub as an app', 'GitLab'))('%s', (_kind, make) => {
  test('a gate refuses a change whose branch is forced back under it, and one that depends on an abandoned change', async () => {
    const forge = await startForge(make);
    const start = forge.tip();
    const old = forge.propose({ old: '' });
    forge.abandon(old);
    forge.push({ secret: '' });
    const site = await startSite(forge);

    site.hold();
    const change = forge.propose({ a: '1' });
    await reportOn(forge, change, 'check');
    forge.approve(change);
    await until(() => linesOf(site, 'started').includes(`gate ${change.number}`));
    forceBack(forge, start);
    site.release();
    expect(await reportOn(forge, change)).toContain(NOT_COVERED);

    const recent = forge.propose({ recent: '' });
    await reportOn(forge, recent, 'check');
    forge.abandon(recent);
    for (const needed of [old, recent]) {
      const user = forge.propose({ b: '1' }, { text: `Depends-On: ${needed.id ?? needed.address}` });
      await reportOn(forge, user, 'check');
      forge.approve(user);
      expect(await reportOn(forge, user)).toContain('abandoned');
    }
    expect(forge.tip()).toBe(start);
  });
});

describe.each(kinds('GitHub as an app', 'GitLab'))('%s', (_kind, make) => {
  test('a pull request owns the commits of another that it holds, and after a change of branch what it shows there', async () => {
    const driver = await Driver.on(make, (forge) => forge.push({ stable: '' }, 'stable'));
    const { forge } = driver;
    forge.push({ newer: '' });
    const lower = forge.propose({ a: '1' });
    const { proposed, change } = await driver.approved({ b: '1' }, { parent: lower.commit });
    expect(await driver.conflict(change)).toBe('');

    forge.edit(proposed, { branch: 'stable' });
    forge.approve(proposed);
    expect(await driver.conflict(await driver.read(proposed))).toBe('');
  });

  test('other dependencies make a new patchset, which owns no more than the approval covered', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const start = forge.tip();
    forge.push({ secret: '' });
    const { proposed } = await driver.approved({ a: '1' });

    forceBack(forge, start);
    const text = 'Depends-On: https://elsewhere.test/1';
    Object.assign(proposed, { base: start, body: text, description: text });
    forge.comment(proposed, 'recheck');

    const change = await driver.read(proposed);
    expect(change.patchset).toBe(2);
    expect(await driver.conflict(change)).toContain(NOT_COVERED);
  });
});

test('an approval that is first read after the branch was forced back does not cover the dropped commit', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  const start = forge.tip();
  forge.push({ secret: '' });
  await driver.source.tip(APP, 'main');

  const request = forge.propose({ a: '1' });
  forge.approve(request);
  forceBack(forge, start);
  await driver.poll();
  expect(await driver.conflict(await driver.read(request))).toContain(NOT_COVERED);
});

test('a merge request owns a dropped commit once it is approved anew with that commit in its diff', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  const start = forge.tip();
  forge.push({ wanted: '' });
  const { proposed } = await driver.approved({ a: '1' });
  forceBack(forge, start);

  forge.approve(proposed, 'owner');
  expect(await driver.conflict(await driver.read(proposed))).toContain(NOT_COVERED);

  for (const user of ['owner', 'reviewer']) forge.approve(proposed, user);
  expect(await driver.conflict(await driver.read(proposed))).toBe('');
});

describe.each(kinds('Gerrit by REST', 'Gerrit by SSH'))('%s', (_kind, make) => {
  const submit = (forge, change) => {
    forge.review(change, 'owner', { labels: { Verified: 2, 'Code-Review': 2 } });
    forge.submit(change, change.patchsets.length);
  };

  test.each([
    ['outdated', (forge, lower) => forge.update(lower, { a: '2' })],
    ['abandoned', (forge, lower) => forge.abandon(lower)],
    ['outdated and then merged', (forge, lower) => (forge.update(lower, { c: '1' }), submit(forge, lower))],
  ])('a change on a parent that is %s is refused, unless it is picked alone', async (_state, act) => {
    const driver = await Driver.on(make);
    const lower = driver.forge.propose({ a: '1' });
    const { change } = await driver.approved({ b: '1' }, { parent: lower.commit });
    act(driver.forge, lower);

    for (const mode of ['merge-resolve', 'rebase'])
      expect(await driver.conflict(change, mode)).toContain(NOT_COVERED);
    expect(await driver.conflict(change, 'cherry-pick')).toBe('');
  });

  test.each([
    ['the patchset under it', () => undefined, ''],
    ['a later patchset', (forge, lower) => forge.update(lower, { other: '' }), NOT_COVERED],
  ])(
    'where Gerrit has rebased and submitted %s, the change is refused only for a later one',
    async (_which, act, words) => {
      const driver = await Driver.on(make, (forge) => forge.rebases.add(APP));
      const { forge } = driver;
      const lower = forge.propose({ a: '1' });
      const { change } = await driver.approved({ b: '1' }, { parent: lower.commit });

      act(forge, lower);
      forge.push({ c: '1' });
      submit(forge, lower);
      expect(await driver.conflict(change, 'rebase')).toEqual(words && expect.stringContaining(words));
    },
  );

  test('a merge commit owns the branch that it merges, and no outdated patchset', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const feature = forge.push({ feature: '' }, 'feature');
    const other = forge.propose({ a: '1' });
    const outdated = other.commit;
    forge.update(other, { a: '2' });
    const tip = forge.push({ c: '1' });

    const conflictOf = async (parents: string[]) => {
      const change = forge.propose({});
      forge.upload(change, forge.repo().commits([{ parents }])[0]);
      return driver.conflict(await driver.read(change));
    };
    expect([await conflictOf([tip, feature]), await conflictOf([feature, tip])]).toEqual(['', '']);
    expect(await conflictOf([tip, outdated])).toContain(NOT_COVERED);
  });
});
