import { expect, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { Driver, reportOf } from './rig.ts';

test('each trigger takes its own events', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  const request = forge.propose({ a: '1' });
  await driver.news();

  const on = (action, more = {}) => ({ event: 'gl_merge_request', action, ...more });
  const steps = [
    [
      () => forge.comment(request, 'please recheck'),
      [on('comment', { comment: 'recheck', branch: 'main' })],
      [on('comment', { comment: '^recheck' })],
    ],
    [
      () => forge.setLabels(request, ['a', 'b']),
      [on('labeled', { labels: ['b', 'c'] })],
      [on('labeled', { unlabels: 'a' })],
    ],
    [
      () => forge.setLabels(request, ['b']),
      [on('labeled', { unlabels: 'a' })],
      [on('labeled', { labels: 'b' })],
    ],
    [() => forge.approve(request), [on('approved')], [on('unapproved')]],
    [() => forge.unapprove(request), [on('unapproved')], [on('approved')]],
    [
      () => forge.push({ b: '' }),
      [{ event: 'gl_push', ref: '^refs/heads/main$' }],
      [{ event: 'gl_merge_request' }],
    ],
    [
      () => forge.tag('v1'),
      [{ event: 'gl_push', ref: '^refs/tags/' }],
      [{ event: 'gl_push', ref: '^refs/heads/' }],
    ],
    [() => forge.setRef(APP, 'refs/tags/v1', null), [], [{ event: 'gl_push' }]],
  ];

  for (const [act, takers, others] of steps) {
    act();
    const notices = await driver.news();
    const taken = [...takers, ...others].filter((entry) =>
      notices.some((notice) => driver.takes(entry, notice)),
    );
    expect(taken, String(act)).toEqual(takers);
  }
});

test('where approvals are counted, each must be of the present commit', async () => {
  const driver = await Driver.on(KINDS.GitLab, (forge) => (forge.approvalsRequired = 2));
  const { forge } = driver;
  const { proposed: request, change } = await driver.approved({ a: '1' });

  expect(driver.meets({ approved: true }, change)).toBe(false);
  expect(driver.obstacles(change)).toBe('it lacks a required approval');
  expect(driver.obstacles(change, { merge: true, approval: true })).toBe('');

  forge.update(request, { a: '2' });
  forge.approve(request, 'owner');
  expect(driver.obstacles(await driver.read(request))).toContain('earlier commit');

  forge.approve(request);
  const approved = await driver.read(request);
  expect([driver.meets({ approved: true, open: true }, approved), driver.obstacles(approved)]).toEqual([
    true,
    '',
  ]);
});

test('a report sets labels and an approval, and finds its comment among hundreds', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge } = driver;
  const { proposed: request, change } = await driver.approved({ a: '1' });
  forge.setLabels(request, ['old', 'kept']);

  const report = reportOf(change, { options: { label: ['tested'], unlabel: ['old'], approval: true } });
  await driver.source.report(report);
  for (let n = 0; n < 250; n++) forge.comment(request, `Remark ${n}`);
  await driver.source.report(report);

  expect(request).toMatchObject({ labels: ['kept', 'tested'], approvers: ['reviewer', 'sluice'] });
  expect(forge.reports(request)).toHaveLength(1);

  await driver.source.report(reportOf(change, { options: { approval: false, comment: false } }));
  expect(request.approvers).toEqual(['reviewer']);
});

test('a merge waits while GitLab is checking, and is refused at once for a user who may not merge', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge, source } = driver;
  const { proposed, change } = await driver.approved({ a: '1' });
  const request = await driver.tested(change);

  forge.mayMerge = false;
  expect(await source.land(request)).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('not allowed'),
  });

  let tries = 0;
  forge.mayMerge = true;
  forge.intercept = ({ method }) =>
    void (method === 'PUT' && (proposed.status = ++tries < 3 ? 'checking' : undefined));
  expect(await source.land(request)).toEqual({ outcome: 'merged', commit: forge.tip() });
});

test('unprotected branches are told from the others', async () => {
  const driver = await Driver.on(KINDS.GitLab, (forge) => forge.push({}, 'topic'));
  expect((await driver.source.branches(APP, undefined, { unprotected: true })).unprotected).toEqual(
    new Set(['topic']),
  );
});

test('each change of a large batch is given time to become mergeable', async () => {
  const driver = await Driver.on(KINDS.GitLab);
  const { forge, source } = driver;

  for (let number = 1; number <= 8; number++) {
    const { proposed, change } = await driver.approved({ [`file-${number}`]: '' });
    let tries = 0;
    forge.intercept = ({ method }) =>
      void (method === 'PUT' && (proposed.status = ++tries === 1 ? 'checking' : undefined));

    const landing = await source.land({ ...(await driver.tested(change)), item: 'batch' });
    expect(landing).toEqual({ outcome: 'merged', commit: forge.tip() });
  }
});
