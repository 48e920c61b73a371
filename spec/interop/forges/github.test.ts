import { describe, expect, test } from 'vitest';

import { readWebhook } from '../../../drivers/github/webhook.ts';
import { APP } from '../../forges/forge.ts';
import { WEBHOOK_EXAMPLES } from '../../forges/github/descriptions.ts';
import { GithubForge, SECRET, signed } from '../../forges/github/forge.ts';
import { TOKEN } from '../../forges/github/state.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver } from './rig.ts';

const asApp = KINDS['GitHub as an app'];

describe('webhooks', () => {
  const read = (event, body, secret = SECRET) =>
    readWebhook(secret, new Headers(signed(event, body)), Buffer.from(body));

  test('every example that GitHub has published is taken or ignored, and none is refused', () => {
    const verdicts = WEBHOOK_EXAMPLES.flatMap(({ name, examples }) =>
      examples.map((example) => ({ name, ...read(name, JSON.stringify(example)) })),
    );
    const taken = new Set(verdicts.filter(({ outcome }) => outcome === 'accepted').map(({ name }) => name));

    expect(verdicts.filter((verdict) => 'reason' in verdict)).toEqual([]);
    expect([...taken]).toEqual(
      expect.arrayContaining([
        'branch_protection_rule',
        'check_run',
        'pull_request',
        'pull_request_review',
        'push',
        'status',
      ]),
    );
  });

  test('a signed body that is not the event is malformed, and with no secret nothing is believed', () => {
    const push = WEBHOOK_EXAMPLES.find(({ name }) => name === 'push').examples[0];
    const upwards = JSON.stringify({ ...push, repository: { full_name: 'org/../admin' } });

    expect(
      [read('push', '{'), read('push', '{}'), read('push', upwards)].map(({ outcome }) => outcome),
    ).toEqual(Array(3).fill('malformed'));
    expect(read('push', `payload=${encodeURIComponent(JSON.stringify(push))}`).outcome).toBe('accepted');
    expect(readWebhook(undefined, new Headers(signed('push', '{}', '')), Buffer.from('{}')).outcome).toBe(
      'forged',
    );
  });
});

describe.each(['GitHub as an app', 'GitHub by polling'])('triggers of %s', (kind) => {
  test('each takes its own events, in the spelling of today or an older one', async () => {
    const driver = await Driver.on(KINDS[kind], (forge) => forge.push({}, 'stable'));
    const { forge } = driver;
    const pull = forge.propose({ a: '1' }, { draft: true });
    await driver.news();

    const on = (action, more = {}) => ({ event: 'pull_request', action, ...more });
    let review;
    const steps = [
      [
        () => forge.comment(pull, 'Hm.\nRECHECK\n'),
        [on('comment', { comment: '(?im)^recheck$', permission: 'write' })],
        [on('comment', { comment: 'regate' }), on('comment', { permission: 'admin' })],
      ],
      [
        () => forge.label(pull, 'do not test'),
        [on('labeled', { label: 'do not test', branch: '^main$' })],
        [on('labeled', { label: 'do' }), on('labeled', { branch: 'stable' })],
      ],
      [
        () => forge.label(pull, 'do not test', false),
        [on('unlabeled', { unlabel: 'do not test' })],
        [on('labeled')],
      ],
      [
        () => forge.markReady(pull),
        [on('ready_for_review', { require: { draft: false } })],
        [on('ready_for_review', { reject: { open: true } })],
      ],
      [
        () => forge.setStatus(pull, 'lint', 'success'),
        [on('status', { status: 'other-ci:lint:.*', 'require-status': '.*:success' })],
        [on('status', { status: 'other-ci:lint' })],
      ],
      [
        () => forge.addCheck(pull, { name: 'scan', status: 'completed', conclusion: 'failure' }),
        [{ event: 'check_run', action: 'completed', check: 'other-ci:scan:failure' }],
        [{ event: 'check_run', check: '.*:success' }],
      ],
      [
        () => (review = forge.review(pull, { user: 'owner', state: 'CHANGES_REQUESTED' })),
        [{ event: 'pull_request_review', state: 'request_changes' }, on('review')],
        [{ event: 'pull_request_review', state: 'approved' }],
      ],
      [
        () => forge.dismiss(pull, review),
        [{ event: 'pull_request_review', action: 'dismissed' }],
        [on('review')],
      ],
      [() => forge.edit(pull, { body: 'Depends-On: https://elsewhere.test/1' }), [on('changed')], []],
      [() => forge.edit(pull, { body: 'Tidy.\nDepends-On: https://elsewhere.test/1' }), [], [on('changed')]],
      [
        () => forge.push({ b: '' }, 'stable'),
        [{ event: 'push', ref: '^refs/heads/stable$' }, on('push')],
        [{ event: 'push', ref: 'refs/tags/' }],
      ],
      [() => forge.setRef(APP, 'refs/heads/stable', null), [], [{ event: 'push' }]],
      [() => forge.abandon(pull), [on('closed', { require: { merged: false } })], [on('opened')]],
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

  test('a new default branch has the branches read again', async () => {
    const driver = await Driver.on(KINDS[kind], (forge) => forge.push({}, 'next'));
    driver.forge.setDefaultBranch('next');

    expect(await driver.news()).toMatchObject([{ ref: 'refs/heads/HEAD' }]);
    expect(await driver.source.branches(APP)).toMatchObject({ defaultBranch: 'next' });
  });
});

describe.each([false, true])('whether it can merge (by a ruleset: %s)', (isRuleset) => {
  test("the gate's own status is left out, and every other requirement is checked", async () => {
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    forge.protect({
      isRuleset,
      checks: ['main/gate', 'other/gate', 'lint'],
      approvals: 1,
      conversations: true,
    });
    const pull = forge.propose({ a: '1' }, { draft: true });
    pull.threads = [...Array(100).fill(true), false];

    expect(driver.obstacles(await driver.read(pull))).toBe(
      'it is a draft and it has unresolved conversations and the required check other/gate is missing and ' +
        'the required check lint is missing and it lacks a required approval',
    );

    pull.threads = [];
    forge.markReady(pull);
    forge.approve(pull);
    for (const name of ['other/gate', 'lint']) forge.setStatus(pull, name, 'success');
    const change = await driver.read(pull);

    expect(driver.obstacles(change)).toBe('');
    expect(driver.obstacles(change, { merge: true })).toBe('the required check main/gate is missing');
    expect(await driver.source.land(await driver.tested(change))).toMatchObject({ outcome: 'merged' });
  });

  test('a check that is asked for again is pending, one that is renamed is not waited for, and an approval names its commit', async () => {
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    forge.protect({ isRuleset, checks: ['old'], approvals: 1 });
    const { proposed: pull } = await driver.approved({ a: '1' });

    forge.addCheck(pull, { name: 'old', status: 'completed', conclusion: 'success' });
    expect(driver.obstacles(await driver.read(pull))).toBe('');
    forge.addCheck(pull, { name: 'old' });
    expect(driver.obstacles(await driver.read(pull))).toBe('the required check old is pending');

    forge.protect({ isRuleset, checks: ['new'], approvals: 1 });
    expect(driver.obstacles(await driver.read(pull))).toBe('the required check new is missing');

    forge.update(pull, { a: '2' });
    forge.setStatus(pull, 'new', 'success');
    expect(driver.obstacles(await driver.read(pull))).toMatch(/earlier commit|lacks a required approval/);
  });
});

test('every page of reviews, statuses and checks counts, and the files come from git', async () => {
  const driver = await Driver.on(asApp);
  const { forge } = driver;
  forge.protect({ checks: ['status 0', 'check 0'] });
  const pull = forge.propose(Object.fromEntries(Array.from({ length: 3100 }, (_, n) => [`f${n}`, ''])));

  const addHundred = (from) => {
    for (let n = from; n < from + 100; n++) {
      forge.review(pull, { user: 'owner', state: 'COMMENTED' });
      forge.setStatus(pull, `status ${n}`, 'success');
      forge.addCheck(pull, { name: `check ${n}`, status: 'completed', conclusion: 'success' });
    }
  };
  addHundred(0);
  await driver.news();
  // The first page of reviews is as it was, and yet no longer the last.
  addHundred(100);
  forge.approve(pull);

  const change = await driver.read(pull);
  expect(driver.obstacles(change)).toBe('');
  expect(driver.meets({ review: [{ type: 'approved', username: 'reviewer' }] }, change)).toBe(true);
  expect(await driver.filesOf(change)).toHaveLength(3100);
});

test('requirements tell reviews apart by user, permission and age, and a comment takes no approval back', async () => {
  const driver = await Driver.on(asApp);
  const { forge } = driver;
  const pull = forge.propose({ a: '1' });
  const review = forge.approve(pull, 'passer-by');
  forge.review(pull, { user: 'passer-by', state: 'COMMENTED' });
  forge.label(pull, 'ready');
  const change = await driver.read(pull);

  const approved = (more) => ({ review: [{ type: 'approved', ...more }] });
  const met = [
    approved({ username: '^passer' }),
    approved({ 'newer-than': '1h' }),
    { label: 'ready', 'current-patchset': true },
  ];
  const unmet = [
    approved({ permission: 'write' }),
    approved({ 'older-than': '1h' }),
    { label: ['ready', 'gate'] },
    { status: '.*' },
  ];
  expect([...met, ...unmet].filter((filter) => driver.meets(filter, change))).toEqual(met);
  expect(driver.meets({ label: ['ready', 'gate'] }, change, 'reject')).toBe(true);

  forge.dismiss(pull, review);
  expect((await driver.read(pull)).facts.approved).toBe(false);
});

test('branches that are protected or locked are told from the others', async () => {
  const driver = await Driver.on(asApp, (forge) => ['old', 'topic'].map((branch) => forge.push({}, branch)));
  driver.forge.protect({});
  driver.forge.protect({ locked: true }, 'old');

  expect(await driver.source.branches(APP, undefined, { unprotected: true, locked: true })).toMatchObject({
    unprotected: new Set(['topic']),
    locked: new Set(['old']),
  });
});

describe('credentials', () => {
  test.each([
    [{ api_token: TOKEN }, 'sluice-user', 'so api_token is used'],
    [{}, 'anonymous', 'so it is read anonymously'],
  ])('where the app is not installed, %j reads as %s', async (settings, user, words) => {
    const driver = await Driver.on((folder) => new GithubForge(folder, { asApp: true, settings }));
    const { forge } = driver;
    forge.withoutApp.add('org/lib');
    forge.publicProjects.add('org/lib');
    const library = forge.propose({ a: '1' }, { project: 'org/lib' });
    forge.propose({ b: '1' });

    await driver.source.repository('org/lib', [(await driver.read(library)).commit]);
    expect([...forge.callers].sort()).toEqual(['org/app sluice[bot]', `org/lib ${user}`]);
    expect(driver.logged.join()).toContain(words);
  });

  test('a token that has been revoked is replaced', async () => {
    const driver = await Driver.on(asApp);
    await driver.approved({ a: '1' });
    driver.forge.appTokens.clear();

    expect((await driver.approved({ b: '1' })).change.number).toBe(2);
  });
});

describe('rate limits', () => {
  test('a poll that finds nothing new costs nothing', async () => {
    const driver = await Driver.on(KINDS['GitHub by polling'], (forge) => forge.protect({ approvals: 1 }));
    await driver.approved({ a: '1' });
    await driver.news();
    const [spent, asked] = [driver.forge.spent, driver.forge.requests.length];

    await driver.news();
    expect(driver.forge.requests.length).toBeGreaterThan(asked);
    expect(driver.forge.spent).toBe(spent);
  });

  const inTwoSeconds = () => String(Math.floor(Date.now() / 1000) + 2);
  test.each([
    [
      'used up',
      () => ({
        status: 403,
        headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inTwoSeconds() },
        body: { message: 'API rate limit exceeded' },
      }),
    ],
    [
      'secondary',
      () => ({
        status: 403,
        headers: { 'retry-after': '1' },
        body: { message: 'You have exceeded a secondary rate limit.' },
      }),
    ],
  ])('GitHub is left alone for as long as it asks (%s)', async (words, refusal) => {
    const driver = await Driver.on(asApp);
    await driver.source.branches(APP);
    const times = [];
    driver.forge.intercept = () => (times.push(Date.now()) === 1 ? refusal() : undefined);

    const reading = driver.source.branches(APP);
    await until(() => driver.source.outage()?.includes(words));
    await Promise.all([reading, driver.source.branches(APP)]);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
  });
});
