/** A gate takes what GitLab will merge, and only on approvals of the commit that it tests. */
import { expect, test } from 'vitest';

import { KINDS } from '../../forges/kinds.ts';
import { Driver, skippingClock } from './rig.ts';

const APPROVED = { approved: true };
const APPROVING = { merge: true, approval: true };

test('where no approval is required, a request is approved only once somebody has approved its commit', async () => {
  const driver = await Driver.on(KINDS.GitLab, (forge) => (forge.approvalsRequired = 0));
  const { forge } = driver;
  const request = forge.propose({ a: '1' });
  const isApproved = async () => driver.meets(APPROVED, await driver.read(request));
  expect(await isApproved()).toBe(false);

  forge.approve(request);
  expect(await isApproved()).toBe(true);
  forge.update(request, { a: '2' });
  expect(await isApproved()).toBe(false);
});

test.each([true, false])(
  'a fresh approval from outside a rule does not renew one from within (rules can be read: %s)',
  async (areTold) => {
    const driver = await Driver.on(KINDS.GitLab, (forge) => {
      Object.assign(forge, { approvalsRequired: 0, rules: [{ users: ['owner'], required: 1 }] });
      forge.intercept = ({ url }) =>
        !areTold && url.pathname.endsWith('approval_state') ? { status: 404, body: {} } : undefined;
    });
    const { forge } = driver;
    const request = forge.propose({ a: '1' });
    for (const user of ['owner', 'other']) forge.approve(request, user);
    forge.update(request, { a: '2' });

    forge.approve(request, 'reviewer');
    const change = await driver.read(request);
    expect([driver.meets(APPROVED, change), driver.obstacles(change)]).toEqual([
      false,
      expect.stringContaining('earlier commit'),
    ]);

    forge.approve(request, 'owner');
    expect(driver.meets(APPROVED, await driver.read(request))).toBe(areTold);
  },
);

test('one approval may meet two rules', async () => {
  const rules = [{ users: ['reviewer'], required: 1 }];
  const driver = await Driver.on(KINDS.GitLab, (forge) =>
    Object.assign(forge, { approvalsRequired: 1, rules }),
  );
  expect(driver.meets(APPROVED, (await driver.approved({ a: '1' })).change)).toBe(true);
});

test("the gate's own approval does not complete a count that a stale one is part of", async () => {
  const driver = await Driver.on(KINDS.GitLab, (forge) => (forge.approvalsRequired = 2));
  const { proposed } = await driver.approved({ a: '1' });
  driver.forge.update(proposed, { a: '2' });
  expect(driver.obstacles(await driver.read(proposed), APPROVING)).toBe('it lacks a required approval');
});

test('every merge status that blocks keeps a request out, also one that Sluice does not know', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { proposed } = await driver.approved({ a: '1' });
  const reasons = {
    ci_still_running: 'still running',
    need_rebase: 'rebased',
    merge_request_blocked: 'blocks it',
    merge_time: 'time to merge',
    commits_status: 'no commits',
    coffee_missing: 'coffee_missing',
  };

  for (const [status, words] of Object.entries(reasons)) {
    proposed.status = status;
    driver.forge.comment(proposed, 'recheck');
    expect(driver.obstacles(await driver.read(proposed))).toContain(words);
  }
});

test.each(['unchecked', 'checking'])(
  'an event waits while the status is %s, and holds up no other',
  async (shownStatus) => {
    const driver = await Driver.on(KINDS.GitLab);
    const { forge } = driver;
    const request = Object.assign(forge.propose({ a: '1' }), { shownStatus, status: 'requested_changes' });
    forge.approve(request);
    forge.propose({ b: '1' });
    expect(await driver.news()).toMatchObject([{ number: 2 }]);

    delete request.shownStatus;
    const notices = await driver.newsUntil(({ facts }) => facts.action === 'approved');
    expect(notices.map(({ change }) => driver.obstacles(change))).toEqual(
      Array(2).fill('a reviewer has requested changes'),
    );
  },
);

test('what a status hides is found from the other fields', async () => {
  const skip = skippingClock();
  const driver = await Driver.on(KINDS.GitLab, (forge) =>
    Object.assign(forge, { wantsPipeline: true, approvalsRequired: 1 }),
  );
  const { forge } = driver;
  const request = Object.assign(forge.propose({ a: '1' }), { pipeline: 'running' });
  expect(driver.obstacles(await driver.read(request), APPROVING)).toBe(
    'its GitLab pipeline is still running',
  );

  Object.assign(request, { shownStatus: 'unchecked', pipeline: 'success', hasOpenThreads: true });
  forge.comment(request, 'recheck');
  await driver.poll();
  skip(30_000);
  expect(driver.obstacles(await driver.read(request))).toBe(
    'it has unresolved threads and it lacks a required approval',
  );
});

test('a request that is blocked only by what it depends on enters with that', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  const [needed, other] = [forge.propose({ a: '1' }), forge.propose({ b: '1' })];
  const request = Object.assign(forge.propose({ c: '1' }, { text: `Depends-On: ${needed.address}` }), {
    blockers: [needed],
  });
  expect(driver.obstacles(await driver.read(request))).toBe('');

  request.blockers.push(other);
  forge.comment(request, 'recheck');
  expect(driver.obstacles(await driver.read(request))).toBe('another merge request blocks it');
});

test('no genuine webhook is refused, so GitLab does not switch the hook off', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  for (const event_name of ['user_add_to_group', 'project_create', 'key_create'])
    forge.systemHook({ event_name });
  forge.systemHook({ object_kind: 'note', project: null, object_attributes: { note: 'On a snippet' } });
  forge.systemHook({ object_kind: 'merge_request', object_attributes: {} });

  expect(await driver.read(forge.propose({ a: '1' }))).toMatchObject({ number: 1 });
  expect(driver.logged.filter((line) => line.includes('passed over'))).toHaveLength(1);
});
