/** What GitHub and GitLab have in common: webhooks, and changes that are branches with a description. */
import { describe, expect, test } from 'vitest';

import { landedTrees, linesOf } from '../../e2e/rig.ts';
import { KINDS } from '../../forges/kinds.ts';
import { holdWebhooks } from '../../forges/server.ts';
import { until } from '../../support/wait.ts';
import { Driver, reportOn, startForge, startSite } from './rig.ts';

const APPROVED = { github: { review: [{ type: 'approved' }] }, gitlab: { approved: true } };
const OPENED = {
  github: { event: 'pull_request', action: 'opened' },
  gitlab: { event: 'gl_merge_request', action: 'opened' },
};
const CHANGED = {
  github: { event: 'pull_request', action: 'changed' },
  gitlab: { event: 'gl_merge_request', action: 'changed' },
};

describe.each(['GitHub as an app', 'GitLab'].map((kind) => [kind, KINDS[kind]]))('%s', (_kind, make) => {
  test('an approval that is heard after a new commit has been pushed is not one of that commit', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const proposed = forge.propose({ reviewed: '' });
    await driver.news();

    const release = holdWebhooks(forge);
    const reviewed = proposed.commit;
    forge.approve(proposed);
    forge.update(proposed, { unreviewed: '' });
    release();

    const [approval, push] = await driver.news();
    expect(approval).toMatchObject({ commit: reviewed, change: { commit: proposed.commit } });
    expect(driver.meets(APPROVED[forge.driver], push.change)).toBe(false);

    forge.approve(proposed);
    expect(driver.meets(APPROVED[forge.driver], await driver.read(proposed))).toBe(true);
  });

  test('another target branch makes a new patchset, which has no approval and does not land as the old one', async () => {
    const driver = await Driver.on(make, (forge) => forge.push({ stable: '' }, 'stable'));
    const { forge } = driver;
    const { proposed, change } = await driver.approved({ a: '1' });
    const request = await driver.tested(change);

    forge.edit(proposed, { branch: 'stable' });
    await driver.restart();
    const [notice] = await driver.news();

    expect(driver.takes(CHANGED[forge.driver], notice)).toBe(true);
    expect(notice.change).toMatchObject({ branch: 'stable', patchset: 2, commit: change.commit });
    expect(driver.meets(APPROVED[forge.driver], notice.change)).toBe(false);
    expect(await driver.source.land(request)).toEqual({ outcome: 'outdated' });
  });

  test('records and webhooks in the form of the first release keep their patchset, approval and commit', async () => {
    const driver = await Driver.on(make);
    const { forge, position, deliveries } = driver;
    const { proposed } = await driver.approved({ a: '1' });

    const only = (value, names: string) =>
      Object.fromEntries(Object.entries(value).filter(([name]) => names.split(' ').includes(name)));
    const asFirstStored = async () => {
      await forge.webhooks;
      const key = 'change org/app 1';
      position.set(
        key,
        JSON.stringify(only(JSON.parse(position.get(key)), 'patchset commit identity approvals heard')),
      );
      const fields = 'version about project number type facts commit isNewHead approval actor';
      deliveries.push(...deliveries.splice(0).map((delivery) => only(delivery, fields)));
    };

    forge.comment(proposed, 'recheck');
    await asFirstStored();
    const [comment] = await driver.news();
    expect(comment).toMatchObject({
      facts: { action: 'comment' },
      change: { patchset: 1, builtOn: [forge.tip()] },
    });
    expect(driver.meets(APPROVED[forge.driver], comment.change)).toBe(true);

    forge.comment(proposed, 'merge');
    forge.update(proposed, { a: '2' });
    await asFirstStored();
    const taken = (await driver.news()).filter(
      ({ type, commit }) => type !== 'change-read' && commit === proposed.commit,
    );
    expect(taken).toMatchObject([{ facts: { action: 'changed' }, change: { patchset: 2 } }]);
  });

  test('a dependency that no event has named is read from the forge', async () => {
    let library;
    const driver = await Driver.on(make, async (forge) => {
      library = forge.propose({ a: '1' }, { project: 'org/lib' });
      await forge.webhooks;
    });
    driver.forge.propose({ b: '1' }, { text: `Why not\r\nDepends-On: ${library.address}/diffs\r\n` });

    const [first, second] = await driver.news();
    expect(first.change).toMatchObject({ project: 'org/lib', url: library.address });
    expect(second.change.dependsOn).toEqual([library.address]);
    expect([first, second].map((notice) => driver.takes(OPENED[driver.forge.driver], notice))).toEqual([
      false,
      true,
    ]);

    expect(
      await driver.source.lookUp([library.address, 'https://elsewhere.test/org/lib/pull/1']),
    ).toMatchObject([{ commit: library.commit }]);
  });

  test('a change of a project that cannot be read holds up no other', async () => {
    const driver = await Driver.on(make);
    driver.forge.propose({ a: '1' }, { project: 'org/gone' });
    driver.forge.intercept = ({ url }) =>
      /gone/.test(url.pathname) ? { status: 404, body: { message: 'Not Found' } } : undefined;
    const next = driver.forge.propose({ b: '1' });

    expect(await driver.news()).toMatchObject([{ commit: next.commit }]);
    expect(driver.logged.join()).toMatch(/org\/gone[#!]1 cannot be read/);
  });

  test('several squash merges in a queue each land the tree that was tested', async () => {
    const forge = await startForge(make);
    const lines = (...edited) =>
      Array.from({ length: 30 }, (_, n) => (edited.includes(n) ? `edited ${n}` : `line ${n}`)).join('\n');
    forge.push({ text: lines() });
    const site = await startSite(forge, { keys: 'merge-mode: squash-merge' });

    site.hold();
    const changes = [2, 12, 22].map((n) => forge.propose({ text: lines(n) }));
    for (const change of changes) forge.approve(change);
    await until(() => linesOf(site, 'started').filter((line) => line.startsWith('gate')).length === 3);
    site.release();

    for (const change of changes) expect(await reportOn(forge, change)).not.toContain('ALARM');
    expect(forge.repo().git('show', 'main:text')).toBe(lines(2, 12, 22));
    expect(forge.repo().git('rev-list', '--merges', 'main')).toBe('');
    expect(linesOf(site, 'passed').sort()).toEqual(landedTrees(forge.repo()).slice(1).sort());
  });

  test('a webhook is stored before it is acknowledged and counts once; a bad one changes nothing', async () => {
    const forge = await startForge(make);
    const site = await startSite(forge);
    const post = async (path, headers, body) =>
      (await fetch(`${await site.node.ready}${path}`, { method: 'POST', headers, body })).status;

    const { receiver } = forge;
    let headers, body;
    forge.receiver = async (...sent) => (([headers, body] = sent), 200);
    const change = forge.propose({ a: '1' });
    await forge.webhooks;

    const path = '/api/connection/forge/payload';
    const proof = Object.keys(headers).find((name) => /signature|token/.test(name));
    expect(await post(path, { ...headers, [proof]: `${headers[proof]}0` }, body)).toBe(401);
    expect(await post(path, {}, body)).toBe(401);
    expect(await post('/api/connection/other/payload', headers, body)).toBe(404);
    expect(await post(path, headers, Buffer.alloc(26 * 2 ** 20)).catch(() => 413)).toBe(413);
    expect(site.node.log).not.toMatch(/org\/app[#!]1/);

    // The forge is away, so that nothing but the stored webhook can bring the change back.
    await forge.stop();
    expect(await post(path, headers, body)).toBe(200);
    await site.node.stop('SIGKILL');
    await forge.start();
    await site.start();
    await reportOn(forge, change, 'check');

    expect(await post('/connection/forge/payload', headers, body)).toBe(200);
    forge.receiver = receiver;
    await reportOn(forge, forge.propose({ b: '1' }), 'check');
    expect(forge.reports(change)).toHaveLength(1);
  });
});
