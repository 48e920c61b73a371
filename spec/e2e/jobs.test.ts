import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { linesOf, makeSite, projectWith, reportOn, submit } from './rig.ts';

test("a site's secrets move to another with its keys", async () => {
  const plan = (password: string) => (folder: string) => ({
    projects: { app: { README: '' } },
    configFiles: { 'use.sh': `grep token "$SLUICE_VARS" > ${folder}/seen` },
    settings: ['[keystore]', `password=${password}`],
  });
  const [old, fresh] = [makeSite(plan('first')), makeSite(plan('second'))];
  await Promise.all([old.start(), fresh.start()]);

  const [value, password, backup] = ['value', 'password', 'keys.json'].map((name) => join(old.folder, name));
  writeFileSync(value, 'hunter22\n');
  writeFileSync(password, 'first\n');
  const options = [
    '--project',
    'config',
    '--secret-name',
    'upload',
    '--field-name',
    'token',
    '--infile',
    value,
  ];
  const secret = await old.sluice('encrypt', '--url', await old.node.ready, ...options);

  const job =
    '- job: {name: use, run: use.sh, secrets: [upload]}\n- project: {name: app, gate: {jobs: [use]}}\n';
  fresh.config.push({ 'zuul.yaml': `${fresh.config.git('show', 'main:zuul.yaml')}\n${secret.stdout}${job}` });
  const app = fresh.repo('app');
  expect(await reportOn(app, submit(app, 'early', { a: '' }))).toMatch(/use: ERROR[^]*sluice import-keys/);

  await old.sluice('export-keys', backup);
  expect(Object.keys(JSON.parse(readFileSync(backup, 'utf8')).keys)).toEqual([
    '/keystorage/local/config/config/secrets',
  ]);
  expect(await fresh.sluice('import-keys', backup)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--password-file'),
  });
  expect((await fresh.sluice('import-keys', backup, '--password-file', password)).stdout).toContain(
    '1 added',
  );

  expect(await reportOn(app, submit(app, 'late', { b: '' }))).toContain('use: SUCCESS');
  expect(linesOf(fresh, 'seen').join()).toContain('"token": "hunter22"');
});

test('a paused executor starts nothing, and a graceful stop lets its build end', async () => {
  const site = makeSite((folder) => ({
    projects: {
      app: projectWith(
        `echo >> ${folder}/runs; until [ -e ${folder}/go ]; do sleep 0.05; done; touch ${folder}/ended`,
      ),
    },
    settings: ['sigterm_method=graceful'],
  }));
  const pool = async () => JSON.parse((await site.sluice('nodes', '--json')).stdout);
  await site.start();

  const [{ node }] = await until(async () => (await pool()).executors.length > 0 && (await pool()).executors);
  await site.sluice('pause', '--executor', node);
  submit(site.repo('app'), 'fix', { a: '' });
  await until(async () => (await pool()).waiting.executors === 1);

  await site.sluice('resume', '--executor', node);
  await until(() => existsSync(join(site.folder, 'runs')));
  const stopped = site.node.stop('SIGTERM');
  await until(async () => (await pool()).executors[0].refusal === 'stopping');
  writeFileSync(join(site.folder, 'go'), '');

  expect(await stopped).toBe(0);
  expect(existsSync(join(site.folder, 'ended'))).toBe(true);
});

test('a job gets a local node, or NODE_FAILURE with the remedy', async () => {
  const job = (label: string) => ({
    job: { name: label, run: 'test.sh', nodeset: { nodes: [{ name: 'n', label }] } },
  });
  const config = JSON.stringify([
    job('here'),
    job('moon'),
    { project: { gate: { jobs: ['here', 'moon'] } } },
  ]);
  const site = makeSite(() => ({
    projects: { app: { 'zuul.yaml': config, 'test.sh': 'grep -q \'"label": "here"\' "$SLUICE_VARS"' } },
    settings: ['[provider self]', 'driver=local', 'labels=here'],
  }));
  await site.start();

  const report = await reportOn(site.repo('app'), submit(site.repo('app'), 'fix', { a: '' }));
  expect(report).toMatch(/here: SUCCESS[^]*moon: NODE_FAILURE\s+No provider serves moon/);
});
