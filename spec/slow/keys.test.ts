/** Two real sites, each of which has to make its RSA keys. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf, makeSite, reportOn, submit } from '../e2e/rig.ts';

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
