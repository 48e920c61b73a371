import { expect, test } from 'vitest';

import { linesOf } from '../../e2e/rig.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver, reportOf, reportOn, startForge, startSite } from './rig.ts';

const asApp = KINDS['GitHub as an app'];

test('a report sets labels, a status and a review, each once', async () => {
  const driver = await Driver.on(asApp);
  const { proposed: pull, change } = await driver.approved({ a: '1' });
  driver.forge.label(pull, 'needs/test');

  const options = {
    comment: false,
    label: ['tested'],
    unlabel: ['needs/test', 'absent'],
    status: 'failure',
    review: 'request-changes',
    'review-body': 'See @everyone <b>',
  };
  const report = reportOf(change, { options, text: `[check] 🚧 ${'long '.repeat(50)}` });
  await driver.source.report(report);
  await driver.source.report(report);

  expect(pull).toMatchObject({ labels: ['tested'], comments: [] });
  expect(pull.reviews.slice(1)).toMatchObject([
    {
      state: 'CHANGES_REQUESTED',
      commit: change.commit,
      body: expect.stringContaining('See @\u2060everyone &lt;b>'),
    },
  ]);
  expect(driver.forge.statuses.at(-1)).toMatchObject({
    context: 'main/check',
    state: 'failure',
    commit: change.commit,
  });
});

test('a check is one run from start to end, with each annotation once although a request fails', async () => {
  const driver = await Driver.on(asApp);
  const { change } = await driver.approved({ a: '1' });
  await driver.source.report(reportOf(change, { options: { check: 'in_progress', comment: false } }));

  let patches = 0;
  driver.forge.intercept = ({ method }, proceed) =>
    method === 'PATCH' && ++patches === 2 ? proceed().then(() => ({ status: 502 })) : undefined;
  const range = { startLine: 3, startCharacter: 0, endLine: 3, endCharacter: 4 };
  const fileComments = Array.from({ length: 120 }, (_, n) => ({
    path: 'a',
    line: n + 1,
    message: `Remark ${n}`,
    level: 'error',
    ...(n === 2 && { range }),
  }));
  await driver.source.report(
    reportOf(change, { options: { check: 'failure', comment: false }, fileComments }),
  );

  const [check] = driver.forge.checks;
  expect(driver.forge.checks).toMatchObject([
    { name: 'main/check', status: 'completed', conclusion: 'failure' },
  ]);
  expect(check.annotations.map(({ message }) => message)).toEqual(fileComments.map(({ message }) => message));
  expect(check.annotations[2]).toMatchObject({
    start_line: 3,
    end_line: 3,
    start_column: 1,
    end_column: 4,
    annotation_level: 'failure',
  });
});

test('a check without an app is refused with the remedy, and the rest of the report is made', async () => {
  const driver = await Driver.on((folder) => new GithubForge(folder));
  const { proposed, change } = await driver.approved({ a: '1' });

  await expect(driver.source.report(reportOf(change, { options: { check: 'success' } }))).rejects.toThrow(
    'report a status instead',
  );
  expect(driver.forge.reports(proposed)).toHaveLength(1);
});

test.each(['merge', 'squash-merge', 'rebase'])(
  '%s lands the tested tree, although GitHub hesitates at first',
  async (mode) => {
    const driver = await Driver.on(asApp);
    const { forge } = driver;
    const { change } = await driver.approved({ b: '1' }, { parent: forge.repo().commit({ a: '1' }, 'main') });
    const base = forge.push({ c: '1' });
    const request = await driver.tested(change, { mode });

    let tries = 0;
    const hesitation = {
      status: 405,
      body: { message: 'Base branch was modified. Review and try the merge again.' },
    };
    forge.intercept = ({ method }) => (method === 'PUT' && ++tries === 1 ? hesitation : undefined);

    expect(await driver.source.land(request)).toEqual({ outcome: 'merged', commit: forge.tip() });
    expect(forge.repo().git('rev-list', '--count', `${base}..main`)).toBe(
      { merge: '3', 'squash-merge': '1', rebase: '2' }[mode],
    );
    // A pipeline that runs after the merge matches its jobs against all of the change's commits.
    expect(await driver.filesOf(await driver.read(change))).toEqual(['a', 'b']);
  },
);

test('with one check for each job, to run a job again runs its pipeline, and the gate passes its own required check', async () => {
  const forge = await startForge(asApp);
  forge.protect({ checks: ['main/gate'] });
  const edit = (text) =>
    text
      .replaceAll('status: pending', 'check: in_progress')
      .replace(/status: (success|failure)/g, 'check: $1\n        check-per-job: true')
      .replace(
        '- event: pull_request\n',
        "- {event: check_run, action: rerequested, check: 'sluice:main/check:.*'}\n        $&",
      );
  const site = await startSite(forge, { edit });

  const pull = forge.propose({ a: '1' });
  await until(() => forge.checks[0]?.conclusion === 'success');
  expect(forge.checks).toMatchObject([
    { name: 'main/check' },
    { name: 'main/check/test', conclusion: 'success', details_url: expect.stringContaining('/logs/') },
  ]);

  forge.checkHook(forge.checks[1], 'rerequested');
  await until(() => forge.checks[2]?.conclusion === 'success');
  expect(linesOf(site, 'started')).toEqual(['check 1', 'check 1']);

  forge.approve(pull);
  expect(await reportOn(forge, pull)).toContain('Build succeeded');
  expect(pull.mergedAs).toBe(forge.tip());
});

test('a change leaves the gate when a required check of it is no longer green', async () => {
  const forge = await startForge(asApp);
  forge.protect({ checks: ['lint'] });
  const site = await startSite(forge);
  const pull = forge.propose({ a: '1' });

  site.hold();
  forge.setStatus(pull, 'lint', 'success');
  forge.approve(pull);
  await until(() => linesOf(site, 'started').includes('gate 1'));
  forge.setStatus(pull, 'lint', 'failure');

  expect(await reportOn(forge, pull)).toContain('the required check lint is failure');
});
