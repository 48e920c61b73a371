import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { reportOn } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { startProvider } from '../../web/provider.ts';
import { freePort } from '../peers.ts';
import { inspect, signIn, useBrowser } from './browser.ts';
import { makeShop } from './shop.ts';

const open = useBrowser();

const pipelineOn = (page, name: string) => page.getByRole('region', { name: `Pipeline ${name}` });
const queueOn = (page) => pipelineOn(page, 'gate').locator('.item .title').allTextContents();

test('a change is followed from proposal to merge, with its live log and its trace', async () => {
  const { site, propose, go } = makeShop();
  const page = await open(await (await site.start()).ready);
  const [check, gate] = [pipelineOn(page, 'check'), pipelineOn(page, 'gate')];
  await check.getByText('Nothing is queued.').waitFor();

  await propose('till', 'receipt', 'Print a receipt', ['slow-integration']);
  await check.locator('.recent li', { hasText: 'Print a receipt' }).getByText('passed').waitFor();

  site.repo('shop/till').approve('receipt');
  await gate.getByRole('button', { name: /Print a receipt/ }).click();
  await gate.getByRole('link', { name: 'integration' }).click();

  const log = page.getByRole('region', { name: 'Log' });
  await log.getByText('Waiting for the word').waitFor();
  await page.getByText('live', { exact: true }).waitFor();
  expect(await log.locator('.ansi-green').first().textContent()).toBe('ok');

  go();
  await log.getByText('<script>alert(1)</script> All done').waitFor();
  await page.getByText('passed', { exact: true }).waitFor();
  expect(await page.getByText('Trap').getAttribute('href')).toBeNull();

  await page.getByLabel('Search the log').fill('CASE 17 OK');
  await log.locator('.marked', { hasText: 'case 17 ok' }).getByRole('link').click();
  await page.reload();
  await log.locator('.marked', { hasText: 'case 17 ok' }).waitFor();

  await page.getByRole('link', { name: 'Trace' }).click();
  await page.getByRole('button', { name: /\blanded/ }).click();
  const message = page.getByRole('complementary', { name: 'Message' });
  await message.getByText('Its body is for admins.').waitFor();

  await signIn(page, await site.token());
  await message.getByText('"outcome": "merged"').waitFor();
  await message.getByRole('button', { name: /^land,/ }).click();
  await message.getByText('"type": "land"').waitFor();

  await page.keyboard.press('g');
  await page.keyboard.press('s');
  await gate.locator('.recent li', { hasText: 'Print a receipt' }).getByText('merged').waitFor();
  expect(site.repo('shop/till').paths('main')).toContain('receipt');
});

test('an admin promotes a change, dequeues another and pauses the gate, and a visitor cannot', async () => {
  const { site, propose, go } = makeShop();
  const url = await (await site.start()).ready;
  const commits = [];
  for (const name of ['one', 'two', 'three'])
    commits.push(await propose('till', name, name, ['slow-unit'], { isApproved: true }));

  const page = await open(`${url}/?tenant=main`);
  const gate = pipelineOn(page, 'gate');
  const confirm = async (name: string) => {
    await page.getByRole('dialog').getByRole('button', { name }).click();
    await page.getByRole('dialog').waitFor({ state: 'hidden' });
  };
  const expectQueue = (titles: string[]) =>
    expect.poll(() => queueOn(page), { timeout: 60_000 }).toEqual(titles);

  await expectQueue(['one', 'two', 'three']);
  await gate.getByRole('button', { name: /^three/ }).click();
  await gate.getByRole('link', { name: 'Trace' }).waitFor();
  expect(await page.getByRole('button', { name: /Promote|Dequeue|Pause/ }).count()).toBe(0);

  await signIn(page, await site.token('--tenant', 'main'));
  await gate.getByRole('button', { name: 'Promote' }).click();
  await inspect(page, 'promote');
  await confirm('Promote');
  await expectQueue(['three', 'one', 'two']);

  await page.keyboard.press('/');
  await page.keyboard.type('till#two');
  await expectQueue(['two']);
  await page.reload();
  await expectQueue(['two']);

  await gate.getByRole('button', { name: /^two/ }).click();
  await gate.getByRole('button', { name: 'Dequeue' }).click();
  await confirm('Dequeue');
  await page.getByRole('searchbox').clear();
  await expectQueue(['three', 'one']);

  for (const verb of ['Pause', 'Resume']) {
    await gate.getByRole('button', { name: verb }).click();
    await confirm(verb);
    await gate.getByText('Paused.').waitFor({ state: verb === 'Pause' ? 'visible' : 'detached' });
  }

  go();
  await reportOn(site.repo('shop/till'), commits[0]);
  expect(
    site.repo('shop/till').git('log', '--reverse', '--topo-order', '--no-merges', '--format=%s', 'main'),
  ).toMatch(/three\none$/);
});

test('the status says when it is disconnected, and comes back by itself', async () => {
  const { site, propose } = makeShop();
  site.edit('port=0', `port=${await freePort()}`);
  const page = await open(await (await site.start()).ready);
  await propose('till', 'one', 'Stays in view', ['slow-unit']);
  await page.getByText('Stays in view').waitFor();

  await site.node.stop();
  await page.getByText('This is the last that was heard.').waitFor();
  await inspect(page, 'disconnected');
  expect(await page.getByText('Stays in view').count()).toBe(1);

  await site.start();
  await propose('till', 'two', 'Comes later');
  await page.getByText('Comes later').waitFor();
  expect(await page.getByText('Disconnected.').count()).toBe(0);
});

test('a private tenant is read after signing in with OpenID Connect, its files too', async () => {
  const { issuer } = await startProvider({ groups: ['team'] });
  const { site, propose } = makeShop([
    '[auth company]',
    'driver=OpenIDConnect',
    `issuer_id=${issuer}`,
    'client_id=sluice',
  ]);
  await site.start();
  const note = await reportOn(site.repo('shop/till'), await propose('till', 'one', 'For the team'), 'check');

  const rule = { 'authorization-rule': { name: 'team', conditions: [{ groups: 'team' }] } };
  site.writeTenants({ main: ['shop/till'] }, { main: { 'access-rules': ['team'] } }, [rule]);
  await site.sluice('reconfigure');
  await until(async () => (await site.request('/api/tenant/main/status')).status === 401);

  const page = await open(/http\S+/.exec(note)[0]);
  await page.getByRole('button', { name: 'Sign in to see it' }).click();
  await inspect(page, 'private');
  await page.getByRole('button', { name: 'Sign in with company' }).click();
  await page.getByRole('button', { name: 'Sign out someone' }).waitFor();
  await page.getByText('For the team').waitFor();
  await page.getByText('All done').waitFor();

  await page.getByText('report/').click();
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'summary.txt' }).click(),
  ]);
  expect(readFileSync(await download.path(), 'utf8')).toBe('fine\n');

  await page.getByRole('button', { name: 'Sign out someone' }).click();
  await page.getByText('This is private').waitFor();
  expect(await page.getByText('All done').count()).toBe(0);
});
