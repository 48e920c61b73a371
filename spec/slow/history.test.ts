import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { makeSite, QuickSite, projectWith, reportOn, submit } from '../e2e/rig.ts';

const JOBS = `
- job: {name: test, pre-run: flaky.sh, run: test.sh}
- job: {name: deploy, run: test.sh, dependencies: test}
- project: {gate: {jobs: [test, deploy]}}
`;

test('history has each attempt, reset and skipped job, and outlives its database', async () => {
  const site = makeSite(
    (folder) => ({
      projects: {
        app: {
          ...projectWith(
            `[ -e bad ] || exit 0; until [ -e ${folder}/go ] && [ ! -e good ]; do sleep 0.02; done; exit 1`,
          ),
          'zuul.yaml': JOBS,
          'flaky.sh': `[ -e good ] || ! mkdir ${folder}/tried`,
        },
      },
    }),
    QuickSite,
  );
  await site.start();
  const app = site.repo('app');
  const buildsets = () => site.get('/api/tenant/main/buildsets');

  async function story() {
    const whole = await Promise.all(
      (await buildsets()).map(({ uuid }) => site.get(`/api/tenant/main/buildset/${uuid}`)),
    );
    return whole
      .map(
        ({ refs, result, builds }) =>
          `${refs[0].label} ${result}: ${builds.map((build) => `${build.job_name} ${build.result}`).join(', ')}`,
      )
      .sort();
  }

  submit(app, 'bad', { bad: '' });
  const good = submit(app, 'good', { good: '' });
  await until(
    async () =>
      (await site.get('/api/tenant/main/builds?complete=false')).length === 2 &&
      (await site.get('/api/tenant/main/builds')).length === 3,
  );
  writeFileSync(join(site.folder, 'go'), '');
  await reportOn(app, good);

  const expected = [
    'app#bad FAILURE: test RETRY, test FAILURE, deploy SKIPPED',
    'app#good DEQUEUED: test CANCELED',
    'app#good SUCCESS: test SUCCESS, deploy SUCCESS',
  ];
  await expect.poll(story, { timeout: 60_000 }).toEqual(expected);

  // A backup has the stream, from which a new database is filled.
  await site.sluice('backup', join(site.folder, 'site.backup'));
  await site.node.stop();
  rmSync(join(site.folder, 'state'), { recursive: true });
  expect(await site.sluice('restore', join(site.folder, 'site.backup'))).toMatchObject({ code: 0 });
  await site.start();
  await expect.poll(story, { timeout: 60_000 }).toEqual(expected);
});
