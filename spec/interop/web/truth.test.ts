/** What a page says, and what its buttons do, must be what holds. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { signIn, useBrowser } from './browser.ts';

const open = useBrowser();

const API = '/api/tenant/main';
const waitFor = (file: string) => `until [ -e ${file} ]; do sleep 0.1; done`;

function sender(site, token: string) {
  return (path: string, body?: object, method = 'POST') =>
    site.request(`${API}/${path}`, token, { method, body: body && JSON.stringify(body) });
}

const press = (scope, name: string) => scope.getByRole('button', { name, exact: true }).click();

test('signing out takes all private data off the page, and a filter takes what the table shows', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('echo the private line') } }));
  const rule = { 'authorization-rule': { name: 'staff', conditions: [{ sub: 'nobody' }] } };
  site.writeTenants({ main: ['app'] }, { main: { 'access-rules': ['staff'] } }, [rule]);
  const [app, url, token] = [site.repo('app'), await (await site.start()).ready, await site.token()];

  const page = await open(`${url}/t/main/tail`);
  const rows = page.getByRole('table', { name: 'Messages' }).locator('tbody tr');
  const signOut = () => page.getByRole('button', { name: /^Sign out/ }).click();
  const listening = (text: string) =>
    page.waitForResponse((one) => one.url().includes(`trace/tail${text}`) && one.ok());

  await Promise.all([listening(''), signIn(page, token)]);
  await reportOn(app, submit(app, 'first', { a: '' }));
  const offer = rows.filter({ hasText: 'offer' }).first();
  const [, event, , actor] = await until(async () => {
    const cells = await offer.locator('td').allInnerTexts();
    return cells.length > 0 && cells;
  });
  expect([event, actor]).toEqual([expect.stringMatching(/^\w{6}$/), 'pipeline gate']);

  for (const query of [`event=${event}`, `actor=${actor}`])
    expect(await site.get(`${API}/trace?${query}`, token)).toContainEqual(
      expect.objectContaining({ type: 'offer' }),
    );

  await Promise.all([listening('?actor'), page.getByLabel('Actor', { exact: true }).fill(actor)]);
  await reportOn(app, submit(app, 'second', { b: '' }));
  await offer.waitFor();

  await signOut();
  await page.getByText('This is private').waitFor();
  expect(await rows.count()).toBe(0);

  const [build] = await site.get(`${API}/builds`, token);
  await page.goto(`${url}/t/main/build/${build.uuid}`);
  await signIn(page, token);
  await page.getByText('the private line').waitFor();
  await signOut();
  await page.getByText('This is private').waitFor();
  expect(await page.content()).not.toContain('the private line');
});

test('the focus stays on its row while new rows arrive above it', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  const [app, url] = [site.repo('app'), await (await site.start()).ready];
  const [tail, builds] = [await open(`${url}/t/main/status`), await open(`${url}/t/main/builds`)];

  await Promise.all([
    tail.waitForResponse((one) => one.url().includes('trace/tail') && one.ok()),
    tail.goto(`${url}/t/main/tail?type=offer`),
  ]);
  await reportOn(app, submit(app, 'first', { a: '' }));

  const lists = [tail, builds].map((page) => ({ page, rows: page.locator('tbody tr'), target: '' }));
  for (const list of lists) {
    await list.rows.last().getByRole('link').focus();
    list.target = await list.page.locator(':focus').getAttribute('href');
  }

  const counts = await Promise.all(lists.map(({ rows }) => rows.count()));
  await reportOn(app, submit(app, 'second', { b: '' }));

  for (const [index, { page, rows, target }] of lists.entries()) {
    await until(async () => (await rows.count()) > counts[index]);
    expect(await page.locator(':focus').getAttribute('href')).toBe(target);
  }
});

test('a dialog acts on the row that was chosen, whatever happens to the others', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  const [url, token] = [await (await site.start()).ready, await site.token()];
  const send = sender(site, token);
  const page = await open(`${url}/t/main/status`);
  await signIn(page, token);

  for (const job of ['one', 'two', 'three']) {
    await send('project/app/autohold', { job, reason: 'To look' });
    await send('quarantine', { job, reason: 'Flaky', until: '2099-01-01' });
  }
  const holds = () => site.get(`${API}/autohold`, token);

  const lists = [
    {
      page: 'autoholds',
      verb: 'Delete',
      all: holds,
      remove: ({ id }) => send(`autohold/${id}`, undefined, 'DELETE'),
    },
    {
      page: 'flaky',
      verb: 'Release',
      all: async () => (await site.get(`${API}/flaky`)).quarantines,
      remove: ({ job }) => send('unquarantine', { job }),
    },
  ];
  for (const list of lists) {
    const [first, second, third] = await list.all();
    const rowOf = ({ job }) => page.getByRole('row').filter({ has: page.getByText(job, { exact: true }) });

    await page.goto(`${url}/t/main/${list.page}`);
    await press(rowOf(second), list.verb);
    await list.remove(first);
    await page.locator('td').getByText(first.job, { exact: true }).waitFor({ state: 'detached' });
    await press(page.getByRole('dialog'), list.verb);

    await page.getByRole('dialog').waitFor({ state: 'hidden' });
    expect((await list.all()).map(({ job }) => job)).toEqual([third.job]);
  }
  await page.getByText('that one keeps its vote').waitFor();
});

test('Enqueue says what it skips, and Dequeue takes only the chosen item of a ref', async () => {
  const site = makeSite((folder) => ({
    projects: { app: projectWith(waitFor(`${folder}/never`), '{post: {jobs: [test]}}') },
    config: '- pipeline: {name: post, manager: independent, trigger: {local: [{event: ref-updated}]}}\n',
  }));
  const page = await open(`${await (await site.start()).ready}/t/main/status`);
  await signIn(page, await site.token());

  await press(page.getByRole('region', { name: 'Pipeline gate' }), 'Enqueue');
  expect(await page.getByRole('dialog').innerText()).toMatch(
    /skips the requirements of gate[^]*it merges even if nobody has approved/,
  );
  await press(page.getByRole('dialog'), 'Cancel');

  for (const count of [1, 2]) {
    site.repo('app').push({ file: String(count) });
    await until(async () => (await site.items('post')).length === count);
  }
  const post = page.getByRole('region', { name: 'Pipeline post' });
  await post.getByRole('button', { name: /main/ }).nth(1).click();
  await press(post, 'Dequeue');
  await press(page.getByRole('dialog'), 'Dequeue');

  await page.getByRole('dialog').waitFor({ state: 'hidden' });
  expect(await site.items('post')).toHaveLength(1);
});

test('a negated pattern says "not", and an error has the line that check gives', async () => {
  const job =
    '- job:\n    name: code\n    files: [{regex: ^docs/.*, negate: true}]\n    irrelevant-files: [{regex: ^src/, negate: true}]\n';
  const typo = `- job:\n    name: broken\n${'    # A remark.\n'.repeat(5)}    timeuot: 5\n`;
  const site = makeSite(() => ({ projects: { app: { 'zuul.d/a.yaml': job, 'zuul.d/b.yaml': typo } } }));
  const url = await (await site.start()).ready;

  const page = await open(`${url}/t/main/job/code`);
  await page.getByText('not ^docs/.*').waitFor();
  expect(await site.get(`${API}/job/code`)).toMatchObject([
    { files: ['not ^docs/.*'], irrelevant_files: ['not ^src/'] },
  ]);

  await page.goto(`${url}/t/main/config-errors`);
  await page.getByText('zuul.d/b.yaml:8').waitFor();
  expect((await site.sluice('check')).stderr).toContain('zuul.d/b.yaml:8:');
});

test('every message of a change that was restarted, or waited for a slot, links to its cause', async () => {
  const site = makeSite((folder) => ({
    projects: { app: projectWith(`${waitFor(`${folder}/go`)}; test ! -e bad`) },
    settings: ['max_builds=1'],
  }));
  const [app, url] = [site.repo('app'), await (await site.start()).ready];

  submit(app, 'ahead', { bad: '' });
  await until(async () => (await site.items()).length === 1);
  const behind = submit(app, 'behind', { a: '' });
  await until(async () => (await site.items()).filter(({ jobs }) => jobs.length > 0).length === 2);
  writeFileSync(join(site.folder, 'go'), '');
  await reportOn(app, behind);

  const entries = await until(async () => {
    const all = await site.get(`${API}/trace?change=behind`);
    return all.some(({ type }) => type === 'stop-item') && all;
  });
  const cancel = entries.find(({ type }) => type === 'cancel-test');
  const orphans = entries.filter(
    ({ from, cause }) => from.startsWith('pipeline') && cause && !entries.some(({ id }) => id === cause),
  );
  expect(orphans).toContain(cancel);
  expect(orphans.filter(({ cause_event }) => !cause_event)).toEqual([]);

  const page = await open(`${url}/t/main/trace?event=${cancel.event}&message=${cancel.id}`);
  await page.getByRole('link', { name: /^test-news, .* in the event/ }).click();
  await page.getByText('app#ahead').waitFor();
  await page.getByRole('heading', { name: 'test-news' }).waitFor();
});

test('a log shows, finds and selects all its text', async () => {
  const script = `
    printf 'twice returned\\r\\r\\n'
    printf 'cleared behind\\r\\033[K\\n'
    printf 'overwritten\\rfinal state\\n'
    printf '%06000d medium end\\n' 0
    printf '%050000d far end\\n' 0
    seq -f 'row %g' 30000`;
  const site = makeSite(() => ({ projects: { app: projectWith(script) } }));
  const url = await (await site.start()).ready;
  await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }));
  const [build] = await until(async () => {
    const builds = await site.get(`${API}/builds?result=SUCCESS`);
    return builds.length > 0 && builds;
  });

  const page = await open(`${url}/t/main/build/${build.uuid}#L1`);
  const log = page.getByRole('region', { name: 'Log' });
  for (const text of [
    'twice returned',
    'cleared behind',
    'final state',
    'medium end',
    '30008 more characters',
  ])
    await log.getByText(text).waitFor();

  const search = page.getByLabel('Search the log');
  for (const text of ['overwritten', 'far end']) {
    await search.fill(text);
    await page.getByText('1 of 1').waitFor();
    await log.locator('.marked').getByText(text).waitFor();
  }
  await until(() => log.evaluate((box) => box.scrollLeft > 0));
  await search.fill('');

  const row = (number: number) => log.getByText(`row ${number}`, { exact: true });
  async function selectFrom10To(number: number) {
    await log.evaluate((box) => box.scrollTo(0, 0));
    await row(10).click({ position: { x: 0, y: 5 } });
    await log.evaluate((box, top) => box.scrollTo(0, top), number * 20);
    await row(number).click({ modifiers: ['Shift'] });
  }
  const rowsIn = (text: string) => text.match(/^row/gm)?.length;

  await selectFrom10To(409);
  await until(async () => rowsIn(await page.evaluate('getSelection().toString()')) === 400, 10_000);

  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.keyboard.press('Control+a');
  await row(30000).waitFor({ state: 'attached' });
  await page.keyboard.press('Control+c');
  expect(rowsIn(await page.evaluate('navigator.clipboard.readText()'))).toBe(30000);
});
