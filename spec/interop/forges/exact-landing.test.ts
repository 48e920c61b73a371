import { describe, expect, test } from 'vitest';

import { changesIn, eventsIn } from '../../../testing/source-harness.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { Driver } from './rig.ts';

const settings = { landing: 'push' };

describe.each([
  ['GitHub', (folder) => new GithubForge(folder, { settings }), '#', 'closed'],
  ['GitLab', (folder) => new GitlabForge(folder, settings), '!', 'merged'],
])('landing=push on %s', (_name, make, sign, action) => {
  test('a merge commit lands as it was tested, and the forge notices', async () => {
    const driver = await Driver.on(make);
    const { proposed, change } = await driver.approved({ a: '' });
    const request = await driver.tested(change);

    expect(await driver.source.land(request)).toEqual({ outcome: 'merged', commit: request.merge.commit });
    expect(driver.forge.repo().git('log', '-1', '--format=%H %s', 'main')).toBe(
      `${request.merge.commit} Merge "Change 1" (${sign}1)`,
    );
    expect(proposed.mergedAs).toBe(request.merge.commit);
  });

  test('a squash shows as closed and counts as merged, and its stack moves on before its branch goes', async () => {
    const driver = await Driver.on(make, (forge) => (forge.deletesBranches = true));
    const { forge } = driver;
    const { proposed, change } = await driver.approved({ a: '' }, { head: 'lower', text: 'The reason.' });
    const upper = forge.propose({ b: '' }, { branch: 'lower' });
    await driver.news();

    const request = await driver.tested(change, { mode: 'squash-merge' });
    for (let time = 0; time < 2; time++)
      expect(await driver.source.land(request)).toEqual({ outcome: 'merged', commit: request.merge.commit });

    expect(forge.repo().git('log', '-1', '--format=%B', 'main')).toMatch(
      `Change 1 (${sign}1)\n\nThe reason.\n`,
    );
    expect([proposed.state, proposed.mergedAs, forge.tip('lower'), upper.branch]).toEqual([
      'closed',
      undefined,
      undefined,
      'main',
    ]);

    const news = await driver.news();
    expect(changesIn(news).findLast(({ number }) => number === 1)).toMatchObject({
      state: 'merged',
      facts: { merged: true },
    });
    expect(
      eventsIn(news).filter(({ number, facts }) => number === 1 && facts.action === action),
    ).toHaveLength(1);
    expect(upper.state).toMatch(/^open/);
  });

  test('a draft, a rejected push and a moved branch each leave the branch alone', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const { proposed, change } = await driver.approved({ a: '' });
    const request = await driver.tested(change);

    proposed.draft = true;
    expect(await driver.source.land(request)).toEqual({
      outcome: 'refused',
      reason: 'It cannot merge: it is a draft.',
    });
    proposed.draft = false;

    forge.rejectPushes('You are not allowed to push code to protected branches.');
    expect((await driver.source.land(request)).reason).toMatch(
      /not allowed to push code .* or set landing=api/,
    );

    const moved = forge.push({ b: '' });
    expect(await driver.source.land(request)).toEqual({ outcome: 'base-moved' });
    expect(forge.tip()).toBe(moved);
  });
});
