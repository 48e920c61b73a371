import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

import { reportOn, submit } from '../../e2e/rig.ts';
import { clusterOf, siteOf } from './rig.ts';

/** An executor takes one build at a time, and each of the two waits for the other, so they are on different ones. */
const config = (folder: string) => `
- job:
    name: build
    matrix: { part: [a, b] }
    script: |
      touch ${folder}/$MATRIX_PART; until [ -e ${folder}/a -a -e ${folder}/b ]; do sleep 0.05; done
      mkdir dist; head -c 3000000 /dev/urandom > dist/data; sha256sum dist/data > dist/sum
    outputs: [dist/]
- job: { name: ship, dependencies: [build], script: 'for part in a b; do cd $SLUICE_INPUTS/build-$part; sha256sum -c dist/sum; done' }
- project: { gate: { jobs: [build, ship] } }
`;

test('in a private tenant, outputs reach a job on another executor, and only its readers can download them', async () => {
  const site = siteOf((folder) => ({
    projects: { app: { 'zuul.yaml': config(folder) } },
    settings: [
      'max_builds=1',
      '[auth operator]',
      'driver=HS256',
      `secret=${'s'.repeat(40)}`,
      'issuer_id=operator',
      'client_id=sluice',
    ],
  }));
  const rule = { 'authorization-rule': { name: 'team', conditions: [{ groups: 'team' }] } };
  site.writeTenants({ closed: ['app'] }, { closed: { 'access-rules': ['team'] } }, [rule]);

  const cluster = await clusterOf(site);
  const [, ...executors] = await Promise.all(
    ['scheduler,merger,web', 'executor', 'executor'].map((roles) => cluster.start(roles)),
  );
  const app = site.repo('app');
  const commit = submit(app, 'change', { file: '' });

  const report = await reportOn(app, commit);
  expect(report).toMatch(/ship.*SUCCESS/);
  expect(app.ref('refs/heads/main')).toBe(commit);
  for (const { log } of executors) expect(log).not.toContain('NATS has refused');

  const token = await site.token('--claim', 'groups=team');
  const path = `${new URL(/build-a.*?(http\S+\/logs\/)/.exec(report)![1]).pathname}outputs.tar`;
  const input = Buffer.from(await (await site.request(path, token)).arrayBuffer());

  expect(execFileSync('tar', ['-tf', '-'], { input }).toString()).toContain('./dist/data\n');
  expect((await site.request(path)).status).toBe(401);
});
