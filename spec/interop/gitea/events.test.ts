/** What the driver makes of the events of a real Gitea. */
import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';

import { APP, BOT, OWNER, SECRET } from '../../forges/gitea/forge.ts';
import { until } from '../../support/wait.ts';
import { driverOnGitea } from './rig.ts';
import { eventsIn, reportOf } from '../forges/rig.ts';

const ofChanges = (notices) => eventsIn(notices).filter(({ kind }) => kind === 'change');
const actionsIn = (notices) =>
  ofChanges(notices).map(({ facts }) => [facts.action, facts.label ?? facts.state].join(' ').trim());

test('drafts, labels, reviews, comments and statuses are announced once each, from a fork too', async () => {
  const { forge, driver } = await driverOnGitea();
  const news = async (action: string) =>
    ofChanges(await driver.newsUntil(({ facts }) => facts.action === action));

  const pull = await forge.propose({ a: '1' }, { title: 'WIP: A', isFromFork: true });
  const [opened] = await news('opened');
  expect(opened.change).toMatchObject({ author: 'stranger', facts: { draft: true } });
  expect(driver.obstacles(opened.change)).toContain('it is a draft');
  expect(await driver.filesOf(opened.change)).toEqual(['a']);

  await forge.edit(pull, { title: 'A' });
  expect(actionsIn(await news('ready_for_review'))).toEqual(['ready_for_review']);

  await driver.source.report(reportOf(opened.change, { options: { comment: false, label: ['new label'] } }));
  expect(actionsIn(await news('labeled'))).toEqual(['labeled new label']);
  await driver.source.report(
    reportOf(opened.change, { options: { comment: false, unlabel: ['new label'] } }),
  );
  expect(actionsIn(await news('unlabeled'))).toEqual(['unlabeled new label']);

  await forge.comment(pull, 'recheck', 'stranger');
  expect(await news('comment')).toMatchObject([
    { commit: pull.commit, facts: { comment: 'recheck', permission: 'read' } },
  ]);

  await forge.setStatus(pull, 'other/ci', 'success');
  expect(await news('status')).toMatchObject([{ facts: { status: 'reviewer:other/ci:success' } }]);

  const review = await forge.approve(pull);
  const [approved, ...others] = await news('submitted');
  expect(others).toEqual([]);
  expect(
    driver.takes({ event: 'pull_request_review', action: 'submitted', state: 'approved' }, approved),
  ).toBe(true);
  expect(driver.meets({ review: { type: 'approved', permission: 'write' } }, approved.change)).toBe(true);

  // Gitea sends no webhook for a dismissal, so it takes a comparison to find one.
  await forge.dismiss(pull, review);
  await driver.restart();
  expect(await news('dismissed')).toMatchObject([{ change: { facts: { approved: false } } }]);
});

test('only the approval of someone who may write counts, and only for its commit and branch', async () => {
  const { forge, driver } = await driverOnGitea({}, async (gitea) => {
    await gitea.addUser('member');
    const units_map = { 'repo.code': 'write', 'repo.pulls': 'write', 'repo.issues': 'read' };
    const team = await gitea.api(`POST /orgs/${OWNER}/teams`, {
      name: 'team',
      permission: 'read',
      units_map,
      includes_all_repositories: true,
    });
    for (const user of ['member', BOT]) await gitea.api(`PUT /teams/${team.id}/members/${user}`);
    await gitea.push({ stable: '' }, 'stable');
  });
  const isApproved = async () => {
    await forge.comment(pull, 'Look.', 'member');
    const notices = await driver.newsUntil(({ facts }) => facts.action === 'comment');
    expect(notices.find(({ facts }) => facts.action === 'comment').facts.permission).toBe('write');
    return driver.meets(
      { review: { type: 'approved', permission: 'write' } },
      ofChanges(notices).at(-1).change,
    );
  };

  const pull = await forge.propose({ a: '1' });
  await forge.approve(pull, 'stranger');
  expect(await isApproved()).toBe(false);

  await forge.approve(pull, 'member');
  expect(await isApproved()).toBe(true);

  await forge.update(pull, { a: '2' });
  expect(await isApproved()).toBe(false);

  // Both happen before the driver looks, so only their order at the forge can tell.
  await forge.approve(pull);
  await forge.edit(pull, { base: 'stable' });
  expect(await isApproved()).toBe(false);

  await forge.edit(pull, { base: 'main' });
  await forge.approve(pull);
  expect(await isApproved()).toBe(true);
});

test("a branch's protection keeps out what Gitea's own button would refuse", async () => {
  const { forge, driver } = await driverOnGitea({}, async (gitea) => {
    const statuses = { enable_status_check: true, status_check_contexts: ['main/gate', 'ci/{unit,lint}*'] };
    await gitea.protect({ required_approvals: 1, block_on_rejected_reviews: true, ...statuses });
  });
  const pull = await forge.propose({ a: '1' });
  const obstaclesAfter = async (action: string) =>
    driver.obstacles(ofChanges(await driver.newsUntil(({ facts }) => facts.action === action)).at(-1).change);

  expect(await obstaclesAfter('opened')).toBe(
    'the required status ci/{unit,lint}* is missing and it lacks a required approval',
  );

  await forge.setStatus(pull, 'ci/unit (fast)', 'success');
  await forge.setStatus(pull, 'ci/lint', 'failure');
  await forge.setStatus(pull, 'ci/other', 'failure');
  await forge.review(pull, 'REQUEST_CHANGES');
  expect(await obstaclesAfter('submitted')).toBe(
    'the required status ci/lint is failure and reviewer has requested changes and it lacks a required approval',
  );

  await forge.setStatus(pull, 'ci/lint', 'success');
  await forge.approve(pull);
  expect(await obstaclesAfter('submitted')).toBe('');
});

test('what happened while no webhook came is found once, and what is older than the first look starts nothing', async () => {
  let old, oldApproved;
  const { forge, driver } = await driverOnGitea(
    { server: { api: { MAX_RESPONSE_ITEMS: 2 } } },
    async (gitea) => {
      await gitea.tag('v1');
      [old, oldApproved] = [await gitea.propose({ a: '' }), await gitea.propose({ b: '' })];
      await gitea.propose({ c: '' });
      await gitea.comment(old, 'recheck');
      const { submitted_at: time } = await gitea.approve(oldApproved);
      await until(() => Date.now() > Date.parse(time) + 1000);
    },
  );
  expect(eventsIn(driver.firstNews)).toEqual([]);
  expect(driver.firstNews.filter(({ isBacklog }) => isBacklog)).toMatchObject([
    { number: oldApproved.number },
  ]);
  expect(new Set(driver.firstNews.map(({ number }) => number))).toEqual(new Set([1, 2, 3]));

  let fresh;
  await driver.restart(async () => {
    forge.losesWebhooks = true;
    await forge.approve(old);
    await forge.abandon(oldApproved);
    fresh = await forge.propose({ d: '' });
    await forge.push({ e: '' });
    await forge.webhooks;
    forge.losesWebhooks = false;
  });

  await driver.pollUntil(() => ofChanges(driver.notices).length >= 3);
  const found = await driver.news();
  expect(
    ofChanges(found)
      .map(({ number, facts, isBacklog }) => [number, facts.action, isBacklog])
      .sort(),
  ).toEqual([
    [old.number, 'submitted', undefined],
    [oldApproved.number, 'closed', undefined],
    [fresh.number, 'opened', undefined],
  ]);
  expect(found.flatMap(({ ref }) => ref ?? []).sort()).toEqual([
    `refs/heads/${fresh.head}`,
    'refs/heads/main',
  ]);

  await driver.restart();
  await driver.pollUntil(() => driver.unread.length === 0);
  expect(eventsIn(await driver.news())).toEqual([]);
});

test('a deleted branch is announced, and a forged webhook is refused with its remedy', async () => {
  const { forge, driver } = await driverOnGitea({}, (gitea) => gitea.push({ a: '' }, 'stable'));
  await forge.setRef(APP, 'refs/heads/stable', null);
  expect(await driver.newsUntil(({ facts }) => facts.deleted)).toMatchObject([{ ref: 'refs/heads/stable' }]);

  const body = JSON.stringify({ repository: { full_name: APP }, number: 1, action: 'opened' });
  const send = (prefix: string, secret: string) => {
    const signature = createHmac('sha256', secret).update(body).digest('hex');
    const headers = {
      [`${prefix}-event`]: 'pull_request',
      [`${prefix}-delivery`]: '1',
      [`${prefix}-signature`]: signature,
    };
    return driver.source.readWebhook(new Headers(headers), Buffer.from(body));
  };
  expect(send('x-gitea', 'a guess')).toMatchObject({
    outcome: 'forged',
    reason: expect.stringContaining('webhook_token'),
  });
  expect(send('x-forgejo', SECRET)).toMatchObject({ outcome: 'accepted' });
});

test('comments on files become one review, and a status that is posted twice is announced once', async () => {
  const { forge, driver } = await driverOnGitea();
  const pull = await forge.propose({ a: 'one\ntwo\n' });
  const [{ change }] = ofChanges(await driver.newsUntil(({ facts }) => facts.action === 'opened'));

  const fileComments = [{ path: 'a', line: 2, message: 'Ask @reviewer', level: 'error', job: 'lint' }];
  const report = reportOf(change, {
    options: { check: 'success' },
    fileComments,
    statusUrl: 'http://ci.test/t/main/status',
  });
  await driver.source.report(report);
  const first = await driver.newsUntil(({ facts }) => facts.action === 'status');
  await driver.restart();
  await driver.source.report(report);

  const statusEvents = [...first, ...(await driver.news())].flatMap(({ facts }) => facts.status ?? []);
  expect(statusEvents).toEqual([`${BOT}:main/check:success`]);

  const reviews = await forge.api(`GET /repos/${APP}/pulls/${pull.number}/reviews`);
  expect(reviews).toHaveLength(1);
  expect(
    await forge.api(`GET /repos/${APP}/pulls/${pull.number}/reviews/${reviews[0].id}/comments`),
  ).toMatchObject([{ path: 'a', position: 2, body: 'lint, error: Ask @\u2060reviewer' }]);
});

test('a long report keeps its characters of several bytes', async () => {
  const { forge, driver } = await driverOnGitea();
  const { proposed, change } = await driver.approved({ a: '' });
  const text = 'é😀'.repeat(5000);

  await driver.source.report(reportOf(change, { text }));
  expect(await forge.summary(proposed)).toContain(text);
});
