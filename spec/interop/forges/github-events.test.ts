/** GitHub's API lags behind its webhooks, and a comment names no commit. */
import { describe, expect, test } from 'vitest';

import { KINDS } from '../../forges/kinds.ts';
import { holdWebhooks } from '../../forges/server.ts';
import { Driver, eventsIn, kinds, skippingClock } from './rig.ts';

const asApp = KINDS['GitHub as an app'];

/** The commits for which a pipeline would take the notices of this action. */
const triggered = (notices, action: string) =>
  eventsIn(notices)
    .filter(({ facts, commit, change }) => facts.action === action && commit === change.commit)
    .map(({ commit }) => commit);

/** Has the API go on giving, for a few requests, what it has last given at each address that fits. */
function lagging(forge, pattern: RegExp) {
  const replies = new Map();
  let left = 0;
  forge.intercept = ({ url, method, headers }, proceed) => {
    if (method !== 'GET' || !pattern.test(url.pathname)) return undefined;
    if (left-- > 0) return replies.get(url.pathname) ?? { status: 404, body: { message: 'Not Found' } };

    delete headers['if-none-match'];
    return proceed().then((reply) => (replies.set(url.pathname, reply), reply));
  };
  return () => void (left = 3);
}

describe('an API that lags', () => {
  test('a new pull request that is not found at first is announced once it is, and holds up no other', async () => {
    const driver = await Driver.on(asApp);
    lagging(driver.forge, /pulls\/1$/)();
    for (const name of ['a', 'b']) driver.forge.propose({ [name]: '' });

    const notices = await driver.newsUntil(({ number }) => number === 1);
    expect(notices).toMatchObject([2, 1].map((number) => ({ number, facts: { action: 'opened' } })));
  });

  test.each([
    ['an approval', /reviews$/, (forge, pull) => forge.approve(pull), { review: [{ type: 'approved' }] }],
    ['a label', /pulls\/1$/, (forge, pull) => forge.label(pull, 'gate'), { label: 'gate' }],
    [
      'a status',
      /statuses$/,
      (forge, pull) => forge.setStatus(pull, 'lint', 'success'),
      { status: '.*:success' },
    ],
    ['a draft that is ready', /pulls\/1$/, (forge, pull) => forge.markReady(pull), { draft: false }],
  ])('%s is announced with a change that shows it', async (_what, route, act, requirement) => {
    const driver = await Driver.on(asApp);
    const lag = lagging(driver.forge, route);
    const pull = driver.forge.propose({ a: '1' }, { draft: true });
    await driver.news();

    lag();
    act(driver.forge, pull);
    const notices = await driver.newsUntil(({ number }) => number === 1);
    expect(notices.map(({ change }) => driver.meets(requirement, change))).toEqual([true]);
  });

  test('a push is announced with its commit, and a dismissal with the approval gone', async () => {
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    const lag = lagging(forge, /pulls\/1(\/reviews)?$/);
    const { proposed: pull } = await driver.approved({ a: '1' });

    lag();
    forge.dismiss(pull, pull.reviews[0]);
    expect(await driver.newsUntil(({ number }) => number)).toMatchObject([
      { change: { facts: { approved: false } } },
    ]);

    lag();
    forge.update(pull, { a: '2' });
    expect(triggered(await driver.newsUntil(({ number }) => number), 'changed')).toEqual([pull.commit]);
  });

  test('an event waits for nothing that a later one has undone, and not for ever for what never shows', async () => {
    const skip = skippingClock();
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    const pull = forge.propose({ a: '1' });

    forge.label(pull, 'gate');
    forge.label(pull, 'gate', false);
    await driver.poll();
    expect(await driver.news()).toHaveLength(3);

    forge.label(pull, 'gate');
    pull.labels = [];
    expect(await driver.news()).toEqual([]);
    skip(30_000);
    expect(await driver.news()).toMatchObject([{ facts: { action: 'labeled' } }]);
  });
});

const TRIGGERS = [
  ['comment', (forge, pull) => forge.comment(pull, 'merge')],
  ['labeled', (forge, pull) => forge.label(pull, 'gate')],
];

describe.each(kinds('GitHub as an app', 'GitHub by polling'))('%s', (_kind, make) => {
  test.each(TRIGGERS)(
    'the action %s counts for the commit and branch that it was given to',
    async (action, act) => {
      const driver = await Driver.on(make, (forge) => forge.push({}, 'stable'));
      const { forge } = driver;
      const pull = forge.propose({ reviewed: '' });
      const undo = async () => (forge.label(pull, 'gate', false), driver.news());
      await driver.news();

      for (const follow of [
        () => forge.update(pull, { unreviewed: '' }),
        () => forge.edit(pull, { branch: 'stable' }),
      ]) {
        act(forge, pull);
        follow();
        expect(triggered(await driver.news(), action)).toEqual([]);
        await undo();
      }

      act(forge, pull);
      expect(triggered(await driver.news(), action)).toEqual([pull.commit]);
    },
  );
});

test('a comment does not count for a push that the API shows before its webhook has come', async () => {
  const driver = await Driver.on(asApp);
  const { forge } = driver;
  const pull = forge.propose({ reviewed: '' });
  await driver.news();

  forge.comment(pull, 'merge');
  await forge.webhooks;
  const [release, heard] = [holdWebhooks(forge), forge.webhooks];
  forge.update(pull, { unreviewed: '' });

  const late = forge.webhooks;
  forge.webhooks = Promise.resolve();
  await driver.poll();
  release();
  await Promise.all([heard, late]);
  expect(triggered(await driver.news(), 'comment')).toEqual([]);
});

test('a comment does not count for a later push whose webhook has overtaken it', async () => {
  const driver = await Driver.on(asApp);
  const { forge } = driver;
  const pull = forge.propose({ reviewed: '' });
  pull.createdAt = '2020-01-01T00:00:00Z';
  forge.update(pull, { unreviewed: '' });
  await driver.news();

  const comment = { body: 'merge', created_at: new Date(Date.now() - 5000).toISOString() };
  const issue = { number: pull.number, pull_request: { html_url: pull.address } };
  forge.hook('issue_comment', pull.project, { action: 'created', issue, comment });
  expect(triggered(await driver.news(), 'comment')).toEqual([]);
});

test.each([
  ['whose push was not heard', (forge, pull) => forge.update(pull, { a: '2' })],
  ['that is older than the site', (forge) => forge.propose({ b: '1' })],
])('a comment wakes a pull request %s', async (_which, act) => {
  const skip = skippingClock();
  const driver = await Driver.on(asApp);
  const { forge } = driver;
  const known = forge.propose({ a: '1' });
  await driver.news();

  const pull = act(forge, known) ?? known;
  await forge.webhooks;
  driver.deliveries.length = 0;

  forge.comment(pull, 'recheck');
  await driver.poll();
  skip(8000);
  expect(triggered(await driver.news(), 'comment')).toEqual([pull.commit]);
});
