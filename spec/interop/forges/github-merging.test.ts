/** A gate takes what GitHub will merge, and only on approvals of the commit that it tests. */
import { describe, expect, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver, failing, reportOf, reportOn, startForge, startSite } from './rig.ts';

const asApp = KINDS['GitHub as an app'];
const withToken = (folder) => new GithubForge(folder);

const APPROVING = { merge: true, review: 'approve' };
const WORKFLOW = { '.github/workflows/test.yml': 'on: push' };

describe.each([false, true])('approvals (by a ruleset: %s)', (isRuleset) => {
  async function approvedAndPushed(protection, users: string[], files = {}) {
    const driver = await Driver.on(asApp, (forge) => forge.push(files));
    const { forge } = driver;
    forge.permissions.third = 'write';
    forge.protect({ isRuleset, ...protection });

    const pull = forge.propose({ a: '1' });
    for (const user of users) forge.approve(pull, user);
    forge.update(pull, { a: '2' });
    const after = async (user: string, options?) => (
      forge.approve(pull, user),
      driver.obstacles(await driver.read(pull), options)
    );
    return { driver, pull, after };
  }

  test('where two are required, both must be of the present commit', async () => {
    const { driver, pull, after } = await approvedAndPushed({ approvals: 2 }, ['reviewer', 'owner']);
    expect(driver.obstacles(await driver.read(pull), APPROVING)).toContain('earlier commit');

    expect(await after('reviewer')).toContain('earlier commit');
    expect(await after('third')).toBe('');
  });

  test.each([
    ['by name', '* @Owner # and not @third', ''],
    ['as a team', '* @org/maintainers', 'the approval of third'],
  ])("a code owner's must be too, where they are listed %s", async (_how, CODEOWNERS, left) => {
    const protection = { approvals: 1, owners: ['owner'] };
    const { after } = await approvedAndPushed(protection, ['owner', 'third'], { CODEOWNERS });

    expect(await after('reviewer', APPROVING)).toMatch(/approval of owner.* code owner/);
    expect(await after('owner')).toEqual(left && expect.stringContaining(left));
    expect(await after('third')).toBe('');
  });

  test("an app's approval counts, Sluice's own too, and its comment has no permission", async () => {
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    forge.protect({ isRuleset, approvals: 2 });
    const pull = forge.propose({ a: '1' });
    expect(driver.obstacles(await driver.read(pull), APPROVING)).toBe('it lacks a required approval');

    forge.approve(pull, 'renovate-approve[bot]');
    const change = await driver.read(pull);
    expect(driver.meets({ review: [{ type: 'approved', permission: 'write' }] }, change)).toBe(true);

    await driver.source.report(reportOf(change, { options: { review: 'approve', comment: false } }));
    expect(driver.obstacles(await driver.read(pull))).toBe('');

    forge.comment(pull, 'merge', 'echo[bot]');
    expect(await driver.news()).toMatchObject([{ facts: { permission: 'none' } }]);
  });
});

test('a fine-grained token hears every event, and a required check that it cannot read keeps a change out', async () => {
  const driver = await Driver.on(withToken, (forge) => (forge.isFineGrained = true));
  const { forge } = driver;
  const { proposed: pull, change } = await driver.approved({ a: '1' });
  expect(driver.obstacles(change)).toBe('');

  forge.protect({ checks: ['lint'] });
  expect(driver.obstacles(await driver.read(pull))).toContain('api_token may not read');
  forge.setStatus(pull, 'lint', 'success');
  expect(driver.obstacles(await driver.read(pull))).toBe('');
});

test.each([
  ['an app', asApp],
  ['a classic token', withToken],
])('a change to workflows is kept out while %s may not merge it, and no other is', async (_who, make) => {
  const driver = await Driver.on(make, (forge) => (forge.mayChangeWorkflows = false));
  const { forge } = driver;
  const start = forge.tip();
  const { proposed, change } = await driver.approved(WORKFLOW);
  expect(driver.obstacles(change)).toContain('.github/workflows');

  forge.push({ '.github/workflows/other.yml': '' });
  expect(driver.obstacles((await driver.approved({ a: '1' }, { parent: start })).change)).toBe('');

  forge.mayChangeWorkflows = true;
  forge.comment(proposed, 'recheck');
  expect(driver.obstacles(await driver.read(proposed))).toBe('');
});

test('a merge that a token may not make waits for the token, unless only its workflows are the cause', async () => {
  const driver = await Driver.on(withToken, (forge) =>
    Object.assign(forge, { isFineGrained: true, mayChangeWorkflows: false }),
  );
  const [special, plain] = [await driver.approved(WORKFLOW), await driver.approved({ a: '1' })];
  expect(await driver.once.land(await driver.tested(special.change))).toMatchObject({ outcome: 'refused' });

  const refusal = { status: 403, body: { message: 'Resource not accessible by personal access token' } };
  driver.forge.intercept = ({ method }) => (method === 'PUT' ? refusal : undefined);
  expect(await failing(driver.once.land(await driver.tested(plain.change)))).toMatchObject({
    kind: 'passing',
  });
});

test.each([
  ['its settings', (forge) => (forge.methods = ['squash'])],
  ['a ruleset', (forge) => forge.protect({ isRuleset: true, methods: ['squash'] })],
])('a merge-mode that a repository forbids by %s keeps a change out', async (_how, restrict) => {
  const driver = await Driver.on(asApp, restrict);
  const { change } = await driver.approved({ a: '1' });
  const obstacles = (mode: string) => driver.obstacles(change, undefined, mode);

  expect(obstacles('merge-ort')).toContain('does not allow merge commits');
  expect(obstacles('rebase')).toContain('does not allow rebase merging');
  expect(obstacles('squash-merge')).toBe('');
});

test('no gate job runs for a change whose merge-mode GitHub forbids, and the status says why', async () => {
  const forge = await startForge(asApp);
  forge.methods = ['squash'];
  const site = await startSite(forge);
  const pull = forge.propose({ a: '1' });
  await reportOn(forge, pull, 'check');

  forge.approve(pull);
  await until(async () =>
    (await site.pipeline()).kept_out.some(({ reason }) => reason.includes('another merge-mode')),
  );
  expect(await site.items()).toEqual([]);
});

test('the lowest of a stack is merged in the background, and one above it is neither taken nor merged', async () => {
  const driver = await Driver.on(asApp);
  const { forge, source } = driver;
  const lower = Object.assign(forge.propose({ a: '1' }), { stackBase: 'main' });
  forge.setRef(APP, 'refs/heads/lower', lower.commit);
  const upper = Object.assign(forge.propose({ b: '1' }, { branch: 'lower' }), { stackBase: 'main' });
  const [below, above] = (await driver.news()).flatMap(({ change }) => change ?? []);

  expect([driver.obstacles(below), driver.obstacles(above)]).toEqual([
    '',
    expect.stringContaining('stacked'),
  ]);
  expect(await source.land(await driver.tested(above))).toMatchObject({ outcome: 'refused' });
  expect(upper.state).toBe('open');

  const request = await driver.tested(below);
  forge.protect({ checks: ['lint'] });
  expect(await source.land(request)).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('"lint" is failing'),
  });

  forge.setStatus(lower, 'lint', 'success');
  expect(await source.land(request)).toEqual({ outcome: 'merged', commit: forge.tip() });
});
