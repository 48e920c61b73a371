import { expect, test } from 'vitest';
import { makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { inspect, signIn, useBrowser } from './browser.ts';

const open = useBrowser();

async function act(page, scope, verb: string, fields: Record<string, string> = {}) {
  await scope.getByRole('button', { name: verb, exact: true }).click();
  const dialog = page.getByRole('dialog');
  for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
  await dialog.getByRole('button', { name: verb, exact: true }).click();
  await dialog.waitFor({ state: 'hidden' });
}

test('an admin freezes the gate, lets one change through, and thaws it', async () => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  const app = site.repo('app');
  const page = await open(`${await (await site.start()).ready}/t/main/status`);
  const gate = page.getByRole('region', { name: 'Pipeline gate' });
  const hasMerged = (commit: string) => until(() => app.note(commit).includes('Build succeeded'));

  await signIn(page, await site.token());
  await act(page, gate, 'Freeze', { Reason: 'A <b>release', 'Only branches': '^main$' });
  await gate.getByText('Merges to ^main$ are frozen: A <b>release').first().waitFor();

  const [plain, urgent] = ['plain', 'urgent'].map((name) =>
    submit(app, name, { [name]: '' }, { message: name }),
  );
  await reportOn(app, plain!);
  await gate.getByRole('button', { name: /^urgent/ }).click();
  await inspect(page, 'frozen');

  await act(page, gate, 'Exempt');
  await hasMerged(urgent!);
  expect(app.paths('main')).not.toContain('plain');

  await act(page, gate, 'Thaw');
  await hasMerged(plain!);
});

test('an admin puts a flaky job in quarantine, and releases it', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(`! mkdir ${folder}/tried`, '{gate: {jobs: [{test: {retry-on-failure: 1}}]}}'),
    },
  }));
  const url = await (await site.start()).ready;
  await reportOn(site.repo('app'), submit(site.repo('app'), 'a', { a: '' }));
  const quarantines = async () => (await site.get('/api/tenant/main/flaky')).quarantines;

  const page = await open(`${url}/t/main/flaky`);
  await signIn(page, await site.token());
  await act(page, page.getByRole('main'), 'Quarantine', { Reason: 'It times out' });
  await page.getByText('It times out').waitFor();
  await inspect(page, 'flaky');
  expect(await quarantines()).toMatchObject([{ job: 'test', project: 'app' }]);

  await act(page, page.getByRole('main'), 'Release');
  expect(await quarantines()).toEqual([]);
});
