/** Every page, empty and busy. */
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { withSession } from '../../../cli/operator/session.ts';
import { reportOn } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { busyTenant, change, done, finished, gate, item, serve, tenant, viewOf } from '../../web/fixtures.ts';
import { inspect, signIn, useBrowser } from './browser.ts';
import { makeShop } from './shop.ts';

const open = useBrowser();

const LONG = { timeout: 300_000 };

/** Each page, with a text that it must show. */
async function visit(page, url: string, label: string, pages: Record<string, [path: string, text: string]>) {
  for (const [name, [path, text]] of Object.entries(pages)) {
    await page.goto(`${url}/t/main/${path}`);
    await page.getByRole('main').getByText(text).first().waitFor();
    await inspect(page, `${label}-${name}`);
  }
}

test('the pages of a site at which nothing has happened', LONG, async () => {
  const { site } = makeShop();
  const url = await (await site.start()).ready;

  await visit(await open(url), url, 'empty', {
    tenants: ['../../tenants', 'main'],
    status: ['status', 'Nothing is queued.'],
    builds: ['builds', 'No builds'],
    build: ['build/none', 'There is no such build.'],
    buildsets: ['buildsets', 'No buildsets'],
    buildset: ['buildset/none', 'There is no such buildset.'],
    jobs: ['jobs?q=none', 'No job matches'],
    job: ['job/noop', 'This job is built in.'],
    projects: ['projects?q=none', 'No project matches'],
    project: ['project/config', 'It is in no pipeline'],
    errors: ['config-errors', 'has no errors or warnings'],
    nodes: ['nodes', 'No autohold'],
    semaphores: ['semaphores', '0 of 1'],
    flaky: ['flaky', 'No flaky jobs'],
    trace: ['trace?event=none', 'No message is found'],
    tail: ['tail', 'All is quiet'],
    letters: ['dead-letters', 'No dead letters'],
    missing: ['nothing', 'There is no such page'],
  });
});

test('the pages of a busy site', LONG, async () => {
  const { site, propose } = makeShop();
  const url = await (await site.start()).ready;
  const token = await site.token('--user', 'operator');
  const approved = { isApproved: true };
  const latest = (path: string) => until(async () => (await site.get(`/api/tenant/main/${path}`))[0]);

  await reportOn(
    site.repo('shop/till'),
    await propose('till', 'count-items', 'Count the items in a basket', [], approved),
  );
  await propose('prices', 'package', 'Ship it as a package', ['install']);
  await propose('till', 'receipt', 'Print a receipt', ['slow-integration'], approved);
  await propose('prices', 'faster-tax', 'Work out tax faster', ['bad-lint'], approved);
  await propose('prices', 'discount', 'Add a discount for members', ['slow-unit'], approved);
  await propose('till', 'empty-basket', 'Handle an empty basket', [], approved);
  await propose('prices', 'rename', 'Rename the price formatter', [], approved);
  site.repo('shop/till').push({ 'zuul.yaml': '- job: {name: docs, parent: bsae}' }, 'stable');

  const hold = JSON.stringify({ job: 'unit', reason: 'It fails only in the gate' });
  await site.request('/api/tenant/main/project/shop/till/autohold', token, { method: 'POST', body: hold });
  await withSession(site.file, ({ post }) => post('tenant/main', { type: 'receipt' }, 'letter'));

  const failed = await latest('builds?job_name=install&result=FAILURE');
  const merged = await latest('buildsets?pipeline=gate&result=SUCCESS');
  await latest('builds?job_name=integration&complete=false');

  const page = await open(url);
  await signIn(page, token);
  await page
    .getByRole('region', { name: 'Pipeline gate' })
    .getByRole('button', { name: /Print a receipt/ })
    .click();
  for (const text of [
    'Those behind are tested without it',
    'On top of shop/till#receipt',
    'The window ends here',
    'Waits for room in the window of 4',
  ])
    await page.getByText(text).waitFor();
  await inspect(page, 'busy-status');

  await visit(page, url, 'busy', {
    builds: ['builds', 'Print a receipt'],
    build: [`build/${failed.uuid}`, 'Failed task: Install the package'],
    buildsets: ['buildsets', 'merged'],
    buildset: [`buildset/${merged.uuid}`, 'Job graph'],
    jobs: ['jobs', 'Checks the style.'],
    job: ['job/unit', 'main: debian'],
    projects: ['projects', 'shop/prices'],
    project: ['project/local/shop/till', 'Latest builds'],
    errors: ['config-errors', 'bsae'],
    nodes: ['nodes', 'It fails only in the gate'],
    semaphores: ['semaphores', 'shop/till#receipt'],
    cluster: ['cluster', 'pipeline gate'],
    events: ['trace?change=count-items', 'shop/till#count-items: change-approved'],
    messages: ['trace?actor=pipeline/main/gate', 'test-news'],
    actors: ['actors?actor=pipeline/main/gate', 'entries'],
    letters: ['dead-letters', 'Retry'],
  });

  await page.goto(`${url}/t/main/trace?event=${merged.event_id}`);
  await page.getByRole('button', { name: /speculated/ }).click();
  await inspect(page, 'busy-trace');

  await page.goto(`${url}/t/main/tail?type=offer`);
  for (let n = 0; (await page.getByRole('row').count()) === 0; n++) await propose('till', `more${n}`, 'More');
  await inspect(page, 'busy-tail');
  expect(new Set(await page.locator('td[data-name=Message]').allTextContents())).toEqual(new Set(['offer']));
});

test('the status tells of all that a tenant can be doing', async () => {
  const page = await open((await serve(viewOf(busyTenant()))).url);
  for (const name of ['broken', 'ring-a'])
    await page.getByRole('button', { name: `Subject of ${name}` }).click();

  for (const phrase of [
    'The configuration has 1 error and 1 warning',
    'Paused.',
    'Disabled after',
    'Tested with org/app#under',
    'shared · tests up to 3 at once',
    'Merges together with org/lib#ring-b',
    'restarted',
    'waits for the semaphore staging',
    'It ran for more than 60 s.',
    'Waits for a place in the window',
    'It conflicts in README.md',
    'It is not approved.',
  ]) {
    await page.getByText(phrase).waitFor();
  }
  expect(await page.getByText('On top of org/app#first').count()).toBe(2);
  await inspect(page, 'everything');
});

test.each([
  ['no tenants', viewOf(), 'This site has no tenants'],
  ['a tenant that is loading', viewOf(tenant([], { ready: false })), 'Reading the configuration'],
  [
    'one that failed to',
    viewOf(tenant([], { ready: false, loadError: 'No such project' })),
    'No such project',
  ],
  [
    'a forge that is down',
    viewOf(tenant([], { troubles: [{ connection: 'forge', cause: 'It does not answer.' }] })),
    'Work at forge is held up. It does not answer.',
  ],
  ['no pipelines', viewOf(tenant([])), 'No pipelines yet'],
  [
    'a long queue',
    viewOf(tenant([gate(Array.from({ length: 1000 }, (_, n) => item(`n${n}`)))])),
    'the other 975',
  ],
])('the page of a site with %s says so', async (_site, view, phrase) => {
  const page = await open((await serve(view)).url);
  await expect.poll(() => page.getByRole('main').textContent(), { timeout: 60_000 }).toContain(phrase);
});

test("users' text stays text", async () => {
  const text = `"'><img src=x onerror=alert(1)><marquee>/%`;
  const url = 'javascript:alert(1)';
  const evil = change(text, { author: text, branch: text, url });
  const subject = { kind: 'change', change: evil } as const;
  const jobs = [done(text, 'FAILURE', { detail: text, logUrl: url, changes: [text], uuid: text })];

  const pipeline = gate([], {
    name: text,
    description: text,
    queues: [
      {
        name: text,
        window: 1,
        items: [item('a', { subject, jobs, cycle: [evil, evil], carried: [evil], waitingFor: text })],
      },
    ],
    recent: [finished('b', { subject, jobs, reason: text })],
    keptOut: [{ change: evil, event: text, atMs: 0, reason: text }],
  });
  const page = await open((await serve(viewOf(tenant([pipeline], { name: text })))).url);
  await page.locator('.item-head').click();

  await page.getByText(`By ${text}`).waitFor();
  expect(await page.locator('marquee, main img, [href^="javascript"]').count()).toBe(0);
});

test('the UI works under a path of a proxy', async () => {
  const web = await serve(viewOf(busyTenant()));
  const proxy = createServer((asked, answer) => {
    if (!asked.url.startsWith('/ci/')) return answer.writeHead(404).end();
    request(web.url + asked.url.slice('/ci'.length), (found) =>
      found.pipe(answer.writeHead(found.statusCode, found.headers)),
    )
      .on('error', () => answer.destroy())
      .end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void proxy.close().closeAllConnections());
  await once(proxy, 'listening');

  const page = await open(`http://127.0.0.1:${proxy.address().port}/ci/t/main/status/change/7,1`);
  await page.getByText('Subject of first').waitFor();
  await page.getByRole('link', { name: 'Config errors' }).click();
  await page.getByText('There is no job "tset".').waitFor();
  expect(new URL(page.url()).pathname).toBe('/ci/t/main/config-errors');
});
