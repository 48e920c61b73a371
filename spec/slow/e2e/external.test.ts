import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, test } from 'vitest';

import { sluice, startSluice } from '../../cli/support.ts';
import { linesOf, makeSite, reportOn, submit } from '../../e2e/rig.ts';
import { branchesIn, branchOf } from '../../interop/external/rig.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';

const change = (number: number) => ({ project: 'app', number });

test('init --status writes a site that gates on what "sluice report" says', async () => {
  const folder = scratchFolder();
  const written = await sluice(
    folder,
    'init',
    'ci',
    '--status',
    'unit: all',
    '--status',
    'lint',
    '--port',
    '0',
  );
  expect(written.stdout).toContain('waits for the CI to post "unit: all" and "lint"');
  expect((await sluice(folder, 'check', '-c', 'ci/sluice.conf')).stdout).toContain('0 errors, 0 warnings');

  const node = startSluice(folder, ['serve', '-c', 'ci/sluice.conf']);
  onTestFailed(() => console.error(node.output.stderr));
  await until(() => node.output.stdout.includes('http'));

  const app = new TestRepository(join(folder, 'ci/repos'), 'app');
  const commit = submit(app, 'a', { a: '' });
  expect((await branchOf(app, change(1))).commit).toBe(commit);

  const report = (...args: string[]) =>
    sluice(folder, 'report', '-c', 'ci/sluice.conf', '--project', 'app', ...args);
  await report('--commit', commit, 'unit: all', 'success', '--link', 'https://ci.test/1');
  await report('--commit', commit, 'lint', 'success');
  expect(await reportOn(app, commit)).toMatch(
    /\[gate\] Build succeeded[^]*app-ci: SUCCESS .* https:\/\/ci.test\/1/,
  );
  expect(await reportOn(app, commit, 'check')).toMatch(/\[check\] Build succeeded/);
  expect(app.ref('main')).toBe(commit);
  await until(() => branchesIn(app).length === 0);

  const refusals = await Promise.all([
    report('--commit', '1'.repeat(40), 'lint', 'success'),
    report('--commit', commit, 'lint', 'success', '--link', 'javascript:alert(1)'),
    report('--commit', commit, 'lint', 'success', '--project', 'absent'),
    sluice(folder, 'init', 'other', '--status', 'a', '--test', 'true'),
  ]);
  expect(refusals.map(({ code, stderr }) => [code, stderr])).toEqual([
    [1, expect.stringContaining('has no commit 1111')],
    [2, expect.stringContaining('The link must be a web address')],
    [1, expect.stringContaining('no project absent')],
    [2, expect.stringContaining('cannot be used with')],
  ]);
  expect(existsSync(join(folder, 'other'))).toBe(false);
});

test('a CI answers through the API, and only the branches that Sluice has made are passed over', async () => {
  const site = makeSite((folder) => ({
    gate: ['post-review: true'],
    config: `
- pipeline: {name: post, manager: independent, trigger: {local: [{event: ref-updated, ref: '^refs/heads/sluice/'}]}}
- job: {name: ci, external: {statuses: [tests], posted-by: [ci-bot]}, retry-on-failure: 1, files: [^src/]}
- job: {name: after, run: after.sh, dependencies: [{name: ci, soft: true}]}
- job: {name: publish, run: publish.sh}
- project: {name: app, gate: {jobs: [ci, after]}, post: {jobs: [publish]}}`,
    configFiles: {
      'after.sh': `git branch --list 'sluice/*' >> ${folder}/seen`,
      'publish.sh': `echo $ZUUL_REF >> ${folder}/published`,
    },
    projects: { app: { README: '' } },
  }));
  const role = { name: 'ci', permissions: { report: { conditions: { project: 'app' } } } };
  const rule = { name: 'bots', conditions: [{ groups: 'bots' }] };
  site.writeTenants({ main: ['app'] }, { main: { 'role-mappings': { bots: 'ci' } } }, [
    { role },
    { 'authorization-rule': rule },
  ]);
  const url = await (await site.start()).ready;

  const app = site.repo('app');
  app.setRefs({ 'refs/heads/sluice/mine': app.ref('main')! });
  await until(() => linesOf(site, 'published').length > 0);

  const report = async (user: string, commit: string, state: string, project = 'app') => {
    const token = await site.token(
      '--user',
      user,
      '--claim',
      `groups=${user.endsWith('-bot') ? 'bots' : 'people'}`,
    );
    const options = ['--url', url, '--token', token, '--project', project, '--commit', commit];
    return sluice(site.folder, 'report', ...options, 'tests', state, '--link', `https://ci.test/${state}`);
  };

  const commit = submit(app, 'a', { 'src/a': '', 'zuul.yaml': '- job: {name: added, run: a.sh}' });
  const first = await branchOf(app, change(1));
  expect((await report('stranger', commit, 'success')).code).toBe(1);
  expect((await report('ci-bot', commit, 'success', 'config')).code).toBe(1);
  expect((await report('other-bot', commit, 'success')).code).toBe(0);
  await report('ci-bot', commit, 'pending');

  const running = await until(async () => (await site.items())[0]?.jobs.find(({ url }) => url));
  expect(running).toMatchObject({
    name: 'ci',
    state: 'running',
    external: { branch: first.ref, statuses: [{ state: 'pending' }] },
  });
  expect((await site.sluice('why', 'app#a')).stdout).toContain(
    `ci waits for the status "tests" on the branch ${first.ref}`,
  );
  expect((await sluice(site.folder, 'logs', '--url', url, 'app#a', 'ci')).stderr).toContain(
    'https://ci.test/pending',
  );
  expect((await site.sluice('check')).stdout).toContain('main: 2 projects, 4 jobs');
  await site.sluice('reconfigure');
  expect(JSON.stringify(await site.get('/api/tenant/main/jobs'))).not.toContain('added');
  await until(async () =>
    /^sluice_external_running_builds.* 1$/m.test(await (await site.request('/metrics')).text()),
  );

  await report('ci-bot', commit, 'failure');
  await branchOf(app, change(1), first);
  await report('ci-bot', commit, 'success');
  expect(await reportOn(app, commit)).toMatch(
    /ci: SUCCESS .*ci.test\/success\n +Try 1: FAILURE .*ci.test\/failure/,
  );

  const builds = () => site.get('/api/tenant/main/builds?job_name=ci');
  await expect.poll(builds, { timeout: 60_000 }).toMatchObject([
    { result: 'SUCCESS', log_url: 'https://ci.test/success', artifacts: [{ name: 'tests' }] },
    { result: 'RETRY', log_url: 'https://ci.test/failure' },
  ]);

  expect(await reportOn(app, submit(app, 'b', { docs: '' }))).not.toContain('ci:');
  await until(() => branchesIn(app).length === 1);
  expect(linesOf(site, 'published')).toEqual(['refs/heads/sluice/mine']);
  expect(readFileSync(join(site.folder, 'seen'), 'utf8').match(/\S+/g)).toEqual([
    'sluice/mine',
    'sluice/mine',
  ]);
});
