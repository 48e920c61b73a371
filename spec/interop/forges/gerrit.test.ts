import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { landedTrees, linesOf } from '../../e2e/rig.ts';
import { APP } from '../../forges/forge.ts';
import { current } from '../../forges/gerrit/change.ts';
import { GerritForge } from '../../forges/gerrit/forge.ts';
import { makeKey } from '../../forges/gerrit/ssh.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver, failing, reportOf, reportOn, startForge, startSite } from './rig.ts';

const byRest = KINDS['Gerrit by REST'];
const typesOf = (notices) =>
  notices
    .filter(({ type }) => type !== 'change-read')
    .map(({ type, number }) => `${type} ${number ?? ''}`.trim());

describe.each(['Gerrit by REST', 'Gerrit by SSH'].map((kind) => [kind, KINDS[kind]]))('%s', (_kind, make) => {
  test('each trigger takes its own events, in the spelling of today or an older one', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const change = forge.propose({ a: '1' }, { wip: true });
    await driver.news();

    const said = (more) => ({ event: 'comment-added', ...more });
    const moved = (ref, more = {}) => ({ event: 'ref-updated', ref, ...more });
    const recheck = said({ comment: '(?i)^(Patch Set [0-9]+:)?( [\\w\\\\+-]*)*(\\n\\n)?\\s*recheck' });
    const ofMain = [moved('^main$'), moved('^refs/heads/main$'), moved('^(?!refs/).*$')];
    const notOfMain = [
      moved('^refs/tags/'),
      moved('^(?!main$)'),
      moved({ regex: '^refs/heads/main$', negate: true }),
    ];

    const steps = [
      [
        () => forge.comment(change, 'recheck'),
        [recheck, said({ comment_filter: 'check', email: '^reviewer@' })],
        [said({ username: 'owner' })],
      ],
      [
        () => forge.review(change, 'reviewer', { comments: { a: [{ line: 1, message: 'Why?' }] } }),
        [said({ branch: 'main' })],
        [recheck],
      ],
      [() => forge.comment(change, 'recheck'), [recheck], []],
      [
        () => forge.review(change, 'author', { message: 'Patch Set 1: Code-Review+2' }),
        [said({})],
        [said({ approval: { 'Code-Review': 2 } })],
      ],
      [
        () => forge.approve(change),
        [said({ approval: [{ 'code-review': 2 }] }), said({ 'approval-change': { 'Code-Review': '+2' } })],
        [said({ approval: { Workflow: 1 } })],
      ],
      [
        () => forge.comment(change, 'Still fine'),
        [said({ approval: { 'Code-Review': 2 }, 'require-approval': { username: 'reviewer' } })],
        [
          said({ 'approval-change': { 'Code-Review': 2 } }),
          said({ 'reject-approval': { 'Code-Review': [1, 2] } }),
        ],
      ],
      [() => forge.deleteVote(change, 'Code-Review'), [{ event: 'vote-deleted' }], [said({})]],
      [() => forge.markReady(change), [{ event: 'wip-state-changed', require: { wip: false } }], []],
      [
        () => forge.addHashtag(change, 'run-it'),
        [{ event: 'hashtags-changed', added: 'run' }],
        [{ event: 'hashtags-changed', removed: 'run' }],
      ],
      [
        () => forge.abandon(change),
        [{ event: 'change-.*', username: 'author' }],
        [{ event: 'change-merged' }],
      ],
      [() => forge.restore(change), [{ event: 'change-restored' }], []],
      [() => forge.update(change, { a: '2' }), [{ event: 'patchset-created' }], [{ event: 'ref-updated' }]],
      [() => forge.review(change, 'reviewer', { labels: { Workflow: 1 } }, 1), [], [said({})]],
      [() => forge.push({ b: '1' }), ofMain, notOfMain],
      [() => ((forge.hasShortRefs = true), forge.push({ b: '2' })), ofMain, notOfMain],
      [() => forge.tag('v1'), [moved('^refs/tags/')], ofMain],
      [
        () => forge.setRef(APP, 'refs/tags/v1', null),
        [moved('.*', { 'ignore-deletes': false })],
        [moved('.*')],
      ],
    ];

    for (const [act, takers, others] of steps) {
      act();
      const notices = await driver.news();
      const counts = [...takers, ...others].map(
        (entry) => notices.filter((notice) => driver.takes(entry, notice)).length,
      );
      expect(counts, String(act)).toEqual([...takers.map(() => 1), ...others.map(() => 0)]);
    }
  });

  test("requirements tell votes apart, and the gate's own label is no obstacle", async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;
    const proposed = forge.propose({ a: '1' }, { wip: true });
    forge.review(proposed, 'sluice', { labels: { Verified: -2 } });
    expect(driver.obstacles(await driver.read(proposed))).toMatch(
      /^it is work in progress and [^V]*Code-Review[^V]*$/,
    );

    forge.markReady(proposed);
    forge.addHashtag(proposed, 'release');
    forge.approve(proposed);
    const change = await driver.read(proposed);
    expect(driver.obstacles(change)).toBe('');
    expect(driver.obstacles(change, { submit: true })).toContain('Verified');

    const voted = (more) => ({ approval: [{ 'Code-Review': [1, 2], ...more }] });
    const met = [
      voted({ email: 'reviewer@', 'older-than': '1h' }),
      voted({ 'newer-than': '2d' }),
      { status: 'NEW', open: true, hashtags: 'rel' },
    ];
    const unmet = [
      voted({ username: 'sluice' }),
      voted({ 'newer-than': '1h' }),
      { hashtags: ['rel', 'other'] },
      { 'current-patchset': false },
    ];
    const aDayLater = (forge.clock + 86_400) * 1000;
    expect([...met, ...unmet].filter((filter) => driver.meets(filter, change, 'require', aDayLater))).toEqual(
      met,
    );
  });

  test('what happened while Gerrit or Sluice was down is heard once, and what is older than Sluice is not', async () => {
    let old;
    const driver = await Driver.on(make, (forge) => forge.approve((old = forge.propose({ old: '' }))));
    const { forge } = driver;

    await forge.stop();
    const change = forge.propose({ a: '1' });
    forge.comment(old, 'recheck');
    forge.push({ b: '1' });
    await forge.start();
    expect(typesOf(await driver.news())).toEqual(['patchset-created 2', 'comment-added 1', 'ref-updated']);

    await driver.restart(() => {
      forge.approve(change);
      forge.clock += 86_400;
      for (let n = 0; n < 110; n++)
        forge.changes.push({ ...old, number: 100 + n, messages: [], updated: ++forge.clock });
      forge.abandon(old);
    });
    expect(typesOf(await driver.news())).toEqual(['comment-added 2', 'change-abandoned 1']);
  });

  test('a change depends on its parent and on what it names, by address or Change-Id, even if no event has named those', async () => {
    const olds = [];
    // The first look reads the open changes of the tenants' projects, and no tenant has these.
    const driver = await Driver.on(make, (forge) => {
      for (const project of ['org/tool', 'org/lib', 'org/lib'])
        olds.push(forge.propose({ [olds.length]: '' }, { project }));
    });
    const { forge } = driver;
    forge.propose(
      { a: '1' },
      {
        project: 'org/tool',
        parent: olds[0].commit,
        text: `Depends-On: ${olds[1].id}\nDepends-On: ${forge.url}/#/c/3/`,
      },
    );

    const changes = (await driver.news()).map(({ change }) => change);
    expect(changes.map(({ number }) => number)).toEqual([3, 2, 1, 4]);
    expect(changes[3]).toMatchObject({
      ancestors: [olds[0].commit],
      dependsOn: [changes[1].aliases[0], changes[0].aliases[1]],
    });

    forge.delete(olds[1]);
    expect(await driver.news()).toMatchObject([{ change: { number: 2, state: 'abandoned' } }]);
  });

  test('a report votes and comments on lines, and is cut to what Gerrit takes', async () => {
    const driver = await Driver.on(make);
    const { proposed, change } = await driver.approved({ a: '1' });
    const fileComments = ['a', 'untouched'].map((path) => ({
      path,
      line: 1,
      message: 'Too long',
      level: 'error',
      job: 'lint',
    }));
    await driver.source.report(
      reportOf(change, { options: { verified: -1 }, text: 'é'.repeat(20_000), fileComments }),
    );

    expect(current(proposed).votes.at(-1)).toMatchObject({ user: 'sluice', label: 'Verified', value: -1 });
    expect(current(proposed).comments).toMatchObject([{ path: 'a', line: 1, message: 'lint: Too long' }]);

    await expect(
      driver.source.report(reportOf(change, { marker: 'two', options: { Absent: 1, abandon: true } })),
    ).rejects.toThrow('not a configured label');
    expect(driver.forge.reports(proposed)).toHaveLength(2);
    expect(proposed.status).toBe('ABANDONED');
  });

  test('a stack merges in a project that cherry-picks, through a restart of Gerrit', async () => {
    const forge = await startForge(make);
    forge.cherryPicks.add(APP);
    const site = await startSite(forge, { keys: 'merge-mode: cherry-pick' });

    const lower = forge.propose({ a: '1' });
    const upper = forge.propose({ a: '2', b: '1' }, { parent: lower.commit });
    for (const change of [lower, upper]) await reportOn(forge, change, 'check');
    forge.push({ c: '1' });

    site.hold();
    await forge.stop();
    for (const change of [upper, lower]) forge.approve(change);
    await forge.start();
    await until(() => linesOf(site, 'started').length >= 4);
    site.release();

    for (const change of [lower, upper])
      expect(await reportOn(forge, change)).toMatch(/Build succeeded[^]*test: SUCCESS/);
    expect([lower, upper].flatMap((change) => forge.reports(change)).join()).not.toContain('ALARM');
    expect(linesOf(site, 'passed')).toEqual(expect.arrayContaining(landedTrees(forge.repo()).slice(1)));
    expect(forge.repo().git('log', '--format=%s', '-2', 'main')).toBe('Change 2\nChange 1');
  });
});

test('a topic that is submitted whole is tested and merged as one', async () => {
  const forge = await startForge(byRest);
  forge.submitsWholeTopic = true;
  const site = await startSite(forge, { projects: [APP, 'org/lib'] });

  const changes = [APP, 'org/lib', APP].map((project, n) =>
    forge.propose({ [n]: '' }, { project, topic: "it's {one}" }),
  );
  for (const change of changes) forge.review(change, 'owner', { labels: { Verified: 1, 'Code-Review': 2 } });

  for (const change of changes) expect(await reportOn(forge, change)).toContain('Build succeeded');
  expect(forge.reports(changes[0]).join()).not.toContain('ALARM');
  expect(forge.repo().paths('main')).toEqual(['0', '2', 'README']);
  expect((await site.pipeline()).recent).toHaveLength(1);
});

test.each([
  [1, { outcome: 'merged' }],
  [Infinity, { outcome: 'refused', reason: expect.stringContaining("'Verified' is unsatisfied") }],
])(
  "the gate's vote is cast again if a check replaces it before the submit, %d times",
  async (times, landing) => {
    const driver = await Driver.on(byRest);
    const { proposed, change } = await driver.approved({ a: '1' });
    let submits = 0;
    driver.forge.intercept = ({ url }) => {
      if (url.pathname.endsWith('/submit') && ++submits <= times)
        driver.forge.review(proposed, driver.forge.settings.user, { labels: { Verified: 1 } });
    };

    expect(await driver.source.land(await driver.tested(change))).toMatchObject(landing);
    expect(submits).toBe(Math.min(times + 1, 20));
  },
);

test('a change is not submitted if Gerrit would merge an untested one with it', async () => {
  const driver = await Driver.on(byRest, (forge) => (forge.submitsWholeTopic = true));
  const request = await driver.tested((await driver.approved({ a: '1' }, { topic: 'one' })).change);
  driver.forge.review(driver.forge.propose({ b: '1' }, { topic: 'one' }), 'owner', {
    labels: { Verified: 2, 'Code-Review': 2 },
  });

  expect(await driver.source.land(request)).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('would also merge 2'),
  });
});

test('a host with another key is not trusted, and a stream that is refused is shown, until each is put right', async () => {
  const forge = await startForge(KINDS['Gerrit by SSH']);
  forge.ssh.trust(makeKey(join(forge.folder, 'other')));
  forge.ssh.mayStream = false;
  const driver = await Driver.unpolled(forge);

  await until(
    async () => (await driver.poll(200), driver.source.outage()?.includes('Its host key is not the one')),
  );
  expect(await failing(driver.once.tip(APP, 'main'))).toEqual({
    kind: 'passing',
    reason: expect.stringMatching(/host key/i),
  });
  expect(forge.ssh.logins).toBe(0);

  forge.ssh.trust();
  expect(await driver.once.tip(APP, 'main')).toBe(forge.tip());
  await until(
    async () => (
      await driver.poll(200),
      driver.source.outage()?.includes('Capability streamEvents is required')
    ),
  );
  forge.ssh.mayStream = true;
  await until(() => driver.source.outage() === undefined && forge.ssh.streams.size === 1);
});

test('with stream_events off, Gerrit is asked over HTTP alone', async () => {
  const driver = await Driver.on(
    (folder) => new GerritForge(folder, { settings: { stream_events: 'false', poll_interval: '0.2' } }),
  );
  driver.forge.propose({ a: '1' });

  expect(typesOf(await driver.news())).toEqual(['patchset-created 1']);
  expect(driver.forge.ssh.logins).toBe(0);
});

test('a new default branch has the branches read again', async () => {
  const driver = await Driver.on(byRest, (forge) => forge.push({}, 'next'));
  await until(() => driver.forge.ssh.streams.size > 0);
  driver.forge.setDefaultBranch('next');

  expect(await driver.news()).toMatchObject([{ ref: 'refs/heads/HEAD' }]);
  expect(await driver.source.branches(APP)).toMatchObject({ defaultBranch: 'next' });
});

test('a push is heard once, whether Gerrit announces refs in batches alone or in both forms', async () => {
  const driver = await Driver.on(KINDS['Gerrit by REST']);

  for (const refEvents of [['batch-ref-updated'], ['ref-updated', 'batch-ref-updated']]) {
    driver.forge.refEvents = refEvents;
    const newCommit = driver.forge.push({ a: refEvents.join() });

    // Catching up would find it too, but not who has pushed.
    expect(await driver.news()).toMatchObject([{ newCommit, facts: { username: 'owner' } }]);
  }
});
