/** What every source driver must do in the built program, with the pipelines that `sluice init` writes. */
import { describe, expect, test } from 'vitest';

import { landedTrees, linesOf } from '../../e2e/rig.ts';
import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forgeSite } from '../../forges/site.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { reportOn, startForge, startSite } from './rig.ts';

describe.each(Object.entries(KINDS))('%s', (_kind, make) => {
  test('changes are checked, gated on top of each other and merged, through a kill of the node', async () => {
    const forge = await startForge(make);
    const site = await startSite(forge, { projects: [APP, 'org/lib'] });

    const library = forge.propose({ lib: '1' }, { project: 'org/lib' });
    const user = forge.propose({ user: '1' }, { text: `Depends-On: ${library.address}` });
    const [rival, other] = [forge.propose({ user: '2' }), forge.propose({ other: '1' })];
    const bad = forge.propose({ bad: '' });
    for (const change of [library, user, rival, other])
      expect(await reportOn(forge, change, 'check')).toContain('test: SUCCESS');
    expect(await reportOn(forge, bad, 'check')).toContain('test: FAILURE');

    // The change that it depends on is not approved yet, so it enters only with that one.
    site.hold();
    forge.approve(user);
    await until(async () =>
      (await site.pipeline()).kept_out.some(({ reason }) => reason.includes('It depends on org/lib')),
    );
    for (const [change, count] of [
      [library, 2],
      [rival, 3],
      [other, 4],
    ]) {
      forge.approve(change);
      await until(async () => (await site.items()).length === count);
    }

    await until(() => linesOf(site, 'started').filter((line) => line.startsWith('gate')).length === 3);
    await forge.webhooks;
    await site.node.stop('SIGKILL');
    await site.start();
    site.release();

    expect(await reportOn(forge, other)).toContain('Build succeeded');
    expect(await reportOn(forge, rival)).toMatch(/conflict/i);
    expect(forge.repo().paths('main')).toEqual(['README', 'other', 'user']);
    expect(forge.repo('org/lib').paths('main')).toEqual(['README', 'lib']);
    expect(landedTrees(forge.repo())).toHaveLength(2);
    expect(linesOf(site, 'passed')).toEqual(expect.arrayContaining(landedTrees(forge.repo())));
    expect(forge.reports(user)).toHaveLength(2);

    const everything = site.node.log + linesOf(site, 'seen').join() + JSON.stringify(await site.pipeline());
    expect(everything).not.toMatch(/ghs_|0token|0password|Authorization/i);
  });

  test('the doctor finds a project that can be read, and one that cannot', async () => {
    const forge = await startForge(make);
    const site = forgeSite(scratchFolder(), forge);
    const finding = async () => /^.* connection forge: .*/m.exec((await site.sluice('doctor')).stdout)?.[0];
    if (forge.driver === 'github') {
      expect(await finding()).toMatch(/^warning .* main of org\/app is not protected/);
      forge.protect({ checks: ['main/gate'] });
    }
    expect(await finding()).toMatch(/^ok .* read its 1 project/);

    site.edit(APP, 'org/absent', 'main.yaml');
    expect(await finding()).toMatch(/^error .* cannot read org\/absent/);
  });

  test('the approval and the results die with a commit that is replaced', async () => {
    const forge = await startForge(make);
    const site = await startSite(forge);
    const change = forge.propose({ reviewed: '' });
    await reportOn(forge, change, 'check');

    site.hold();
    forge.approve(change);
    await until(() => linesOf(site, 'started').some((line) => line.startsWith('gate')));
    const earlier = forge.reports(change).length;
    forge.update(change, { unreviewed: '' });
    await until(async () => (await site.items()).length === 0);
    site.release();

    // Whatever would take it back into the gate has happened once a later change is through.
    await until(() =>
      forge
        .reports(change)
        .slice(forge.driver === 'local' ? 0 : earlier)
        .some((text) => text.includes('[check]')),
    );
    forge.comment?.(change, 'recheck');
    const later = forge.propose({ later: '' });
    forge.approve(later);
    await reportOn(forge, later);
    expect(forge.repo().paths('main')).toEqual(['README', 'later']);

    forge.approve(change);
    await until(() => forge.repo().paths('main').includes('unreviewed'));
  });
});

test.each([
  ['Gerrit by REST', (forge) => (forge.ssh.mayStream = false), 'streamEvents is required'],
  ['GitHub as an app', (forge) => (forge.mayWrite = false), 'Let the app write contents.'],
  ['GitHub by polling', (forge) => (forge.mayWrite = false), 'the role Write'],
  ['GitLab', (forge) => (forge.mayMerge = false), 'cannot merge in org/app'],
])('the doctor warns of a right that is missing at %s', async (kind, withdraw, words) => {
  const forge = await startForge(KINDS[kind]);
  withdraw(forge);
  const { stdout } = await forgeSite(scratchFolder(), forge).sluice('doctor');

  expect(/^warning connection forge: .*/m.exec(stdout)?.[0]).toContain(words);
});
