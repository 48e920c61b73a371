import { expect, test } from 'vitest';

import { startSluice } from '../../cli/support.ts';
import { APP } from '../../forges/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { Driver, reportOn, startForge, startSite } from '../forges/rig.ts';
import { branchesIn, branchOf, externalJobs } from './rig.ts';

const ACTIONS = { id: 15368, slug: 'github-actions' };

/** Approves two changes, and waits until both have their branch. */
async function gateTwo(forge) {
  const changes = [forge.propose({ a: '' }), forge.propose({ b: '' })];
  const branches = [];
  for (const change of changes) {
    forge.approve(change);
    branches.push(await branchOf(forge.repo(), change));
  }
  return { changes, branches };
}

test('on GitHub, statuses and check runs decide a job, and a reset cancels the workflow run', async () => {
  const forge = await startForge(KINDS['GitHub as an app']);
  await startSite(forge, {
    jobs: externalJobs(APP, 'statuses: [tests, lint], posted-by: [github-actions, linter]'),
  });
  const { changes, branches } = await gateTwo(forge);
  const conclude = (branch, conclusion, app = ACTIONS) =>
    forge.addCheck(branch, { name: 'tests', status: 'completed', conclusion }, app);

  forge.workflowRuns.push(
    ...branches.map(({ ref }, id) => ({ id, head_branch: ref, status: 'in_progress' })),
  );
  const failed = conclude(branches[0], 'timed_out');
  expect(await reportOn(forge, changes[0])).toMatch(
    new RegExp(`ci: FAILURE.* https://github.test/${APP}/runs/${failed.id}`),
  );
  await until(() => forge.workflowRuns[1].conclusion === 'cancelled');
  expect(forge.workflowRuns[0].status).toBe('in_progress');

  const second = await branchOf(forge.repo(), changes[1], branches[1]);
  conclude(second, 'cancelled');
  const third = await branchOf(forge.repo(), changes[1], branches[1], second);
  expect(third.commit).not.toBe(second.commit);

  conclude(third, 'neutral');
  conclude(third, 'failure', { id: 8, slug: 'stranger' });
  forge.setStatus(third, 'lint', 'success', 'linter[bot]');
  expect(await reportOn(forge, changes[1])).toMatch(/ci: SUCCESS.*\n +tests: success, lint: success/);
  expect(forge.repo().git('rev-parse', 'main^{tree}')).toBe(
    forge.repo().git('rev-parse', `${third.commit}^{tree}`),
  );
  await until(() => branchesIn(forge.repo()).length === 0);
});

test("a pull request's own commit is not built again, which would undo the checks that let it in", async () => {
  const forge = await startForge(KINDS['GitHub as an app']);
  forge.protect({ checks: ['tests'] });
  await startSite(forge, { jobs: externalJobs(APP, 'statuses: [tests, slow]') });

  const [whole, partly] = [forge.propose({ a: '' }), forge.propose({ b: '' })];
  for (const name of ['tests', 'slow']) forge.setStatus(whole, name, 'success');
  forge.approve(whole);
  expect(await reportOn(forge, whole)).toContain('ci: SUCCESS');
  expect(forge.repo().git('log', '--all', '--format=%s')).not.toContain('sluice/');

  forge.update(partly, { b: '' });
  forge.setStatus(partly, 'tests', 'success');
  forge.approve(partly);
  const branch = await branchOf(forge.repo(), partly);
  expect(forge.repo().git('log', '-1', '--format=%P %T', branch.commit)).toBe(
    forge.repo().git('log', '-1', '--format=%H %T', partly.commit),
  );

  for (const state of ['pending', 'success'])
    for (const name of ['tests', 'slow']) forge.setStatus(branch, name, state);
  expect(await reportOn(forge, partly)).toContain('ci: SUCCESS');
  expect(forge.repo().paths('main')).toEqual(['README', 'a', 'b']);
});

test("on GitLab, the jobs of the branch's own pipeline decide, and a reset cancels that", async () => {
  const forge = await startForge(KINDS.GitLab);
  await startSite(forge, { jobs: externalJobs(APP, 'statuses: [tests]') });
  const { changes, branches } = await gateTwo(forge);

  for (const branch of branches) forge.setJob(branch, 'tests', 'running');
  forge.setJob(branches[0], 'tests', 'skipped');
  expect(await reportOn(forge, changes[0])).toContain(`${forge.url}/${APP}/-/jobs/1`);
  await until(() => forge.pipelines[1].status === 'canceled');

  const again = await branchOf(forge.repo(), changes[1], branches[1]);
  forge.setJob(again, 'tests', 'success');
  forge.setJob({ ...again, ref: branches[0].ref }, 'other', 'failed');
  expect(await reportOn(forge, changes[1])).toContain('ci: SUCCESS');
  expect(forge.repo().paths('main')).toEqual(['README', 'b']);
  await until(() => branchesIn(forge.repo()).length === 0);
});

test.for([
  [
    'GitHub',
    (folder) => new GithubForge(folder),
    (forge, where) => forge.setStatus(where, 'tests', 'success'),
  ],
  [
    'GitLab',
    (folder) => new GitlabForge(folder),
    (forge, where) => forge.setJob({ ...where, ref: 'main' }, 'tests', 'success'),
  ],
])('on %s, a webhook tells of a status, and init offers it', async ([, make, post]) => {
  const driver = await Driver.on(make);
  const { forge, source } = driver;
  const commit = forge.tip();
  forge.push({ later: '' });
  await driver.news();

  const heard = [];
  const poll = source.poll;
  source.poll = (...given) =>
    poll(...given).then((news) => (heard.push(...(news.withNewStatus ?? [])), news));
  post(forge, { project: APP, commit });
  await driver.pollUntil(() => heard.length > 0);
  expect(heard).toEqual([commit]);

  const args = ['init', 'ci', `--${forge.driver}`, APP, '--server', forge.url];
  const { stdout } = await startSluice(scratchFolder(), args, {
    SLUICE_FORGE_TOKEN: forge.settings.api_token,
  }).ended;
  expect(stdout).toMatch(/To gate on that CI.*\n +--status tests\n/);
});

test('an external job on Gerrit ends with the reason', async () => {
  const forge = await startForge(KINDS['Gerrit by REST']);
  await startSite(forge, {
    jobs: externalJobs(APP, 'statuses: [tests]').map((line) => line.replace('gate:', 'check:')),
  });

  expect(await reportOn(forge, forge.propose({ a: '' }), 'check')).toMatch(
    /ci: ERROR\n.*whose driver has no branches or statuses/,
  );
});
