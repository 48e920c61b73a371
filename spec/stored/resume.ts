import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

import { FORMAT_VERSION } from '../../transport/codec.ts';
import { makeSite, reportOn } from '../e2e/rig.ts';
import { until } from '../support/wait.ts';
import { unpack } from './archive.ts';

export const FORMATS = Array.from({ length: FORMAT_VERSION }, (_, n) => n + 1);

/** Has the present program finish the site that an earlier release left, and checks all that it had stored. */
export async function expectSiteToResume(format: number, from: 'state_dir' | 'backup'): Promise<void> {
  const site = makeSite(() => ({ projects: { app: {}, lib: {} } }));
  const app = site.repo('app');
  rmSync(join(site.folder, 'repos'), { recursive: true });
  unpack(new URL(`format-${format}.json.gz`, import.meta.url), site.folder);
  const expected = JSON.parse(readFileSync(join(site.folder, 'expected.json'), 'utf8'));

  if (from === 'backup') {
    for (const name of ['nats', 'history.sqlite', 'history.sqlite-wal'])
      rmSync(join(site.folder, 'state', name), { recursive: true, force: true });
    expect(await site.sluice('restore', join(site.folder, 'site.backup'))).toMatchObject({ code: 0 });
  }

  // The CI has answered meanwhile, on the branch that the site had pushed.
  if (expected.external)
    await site.sluice('report', '--project', 'lib', '--commit', expected.external, 'tests', 'success');
  await site.start();

  if (expected.external) {
    const lib = site.repo('lib');
    expect(await reportOn(lib, expected.external, 'outside')).toContain('ci: SUCCESS');
    await until(() => lib.git('for-each-ref', '--format=%(refname:short)', 'refs/heads') === 'main');
  }

  // The queue.
  for (const commit of expected.commits) await reportOn(app, commit);
  await until(async () => (await site.pipeline()).recent.length === 4);
  const { recent } = await site.pipeline();
  expect(
    recent
      .slice(0, 3)
      .map(({ id }) => id)
      .reverse(),
  ).toEqual(expected.items);
  expect(app.paths('main')).not.toContain('unapproved');

  // A change that was only proposed, after a restart on the migrated journals.
  await site.node!.stop();
  await site.start();
  app.approve('unapproved');
  await reportOn(app, expected.unapproved);
  expect(app.paths('main')).toEqual(
    expect.arrayContaining(['merged', 'lower', 'upper', 'apart', 'unapproved']),
  );
  for (const commit of [...expected.commits, expected.unapproved])
    expect(app.note(commit).match(/\[gate\].*|test: \w+/g)).toEqual([
      '[gate] Build succeeded.',
      'test: SUCCESS',
    ]);

  // History, logs and keys.
  const passed = '/api/tenant/main/buildsets?pipeline=gate&result=SUCCESS';
  await until(async () => (await site.get(passed)).length === 5);
  expect(await site.get('/api/tenant/main/builds?job_name=publish')).toMatchObject([{ result: 'SUCCESS' }]);

  const first = (await site.get('/api/tenant/main/builds?job_name=test&result=SUCCESS')).at(-1);
  const log = await site.request(`${new URL(first.log_url, 'http://site').pathname}job-output.txt`);
  expect(await log.text()).toContain('A line of the log.');
  expect(await (await site.request('/api/tenant/main/key/app.pub')).text()).toBe(expected.key);
  expect((await site.get('/api/tenant/main/status')).waits).toEqual([]);
}
