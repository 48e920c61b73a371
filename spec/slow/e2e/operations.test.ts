import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../../support/wait.ts';
import { makeSite, QuickSite, reportOn, submit, waitingProject } from '../../e2e/rig.ts';

test('an operator pauses, enqueues, promotes, dequeues and resumes', async () => {
  const site = makeSite((folder) => ({ projects: { app: waitingProject(folder) } }), QuickSite);
  const app = site.repo('app');
  const order = async () => (await site.items()).map(({ refs }) => refs[0].label).join(' ');
  const gate = (command: string, ...args: string[]) => site.sluice(command, '--pipeline', 'gate', ...args);

  expect(await gate('pause')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No node is running'),
  });
  await site.start();
  expect(statSync(join(site.folder, 'state/nats/address')).mode & 0o077).toBe(0);

  expect(await site.sluice('pause')).toMatchObject({ code: 0, stdout: 'gate is paused.\n' });
  const unapproved = app.propose('c', { c: '' });
  for (const name of ['a', 'b']) submit(app, name, { [name]: '' });
  await until(async () => (await order()) === 'app#a app#b');

  expect((await gate('enqueue', 'app#c')).stdout).toBe('app#c is in gate.\n');
  expect((await gate('promote', 'app#c')).code).toBe(0);
  expect(
    JSON.parse((await gate('dequeue', '--project', 'app', '--change', 'a', '--json')).stdout).results,
  ).toMatchObject([{ ok: true }]);
  await until(async () => (await order()) === 'app#c app#b');

  expect((await site.sluice('why', 'app#b')).stdout).toMatch(
    /^gate: It is number 2 of 2 .* the pipeline to be resumed/,
  );
  expect(await gate('dequeue', 'app#nothing')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is not in gate'),
  });
  expect((await gate('enqueue', 'nothing')).code).toBe(2);

  writeFileSync(join(site.folder, 'go'), '');
  await gate('resume');
  expect(await reportOn(app, unapproved)).toContain('SUCCESS');
  await until(async () => (await order()) === '');
  expect(app.paths('main')).toEqual(['b', 'c', 'test.sh', 'zuul.yaml']);
});
