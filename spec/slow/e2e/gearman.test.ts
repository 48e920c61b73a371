/** The built program, with the test as the worker. */
import { expect, test } from 'vitest';

import { reportOn, submit } from '../../e2e/rig.ts';
import { freePort } from '../../interop/peers.ts';
import { statsdServer } from '../../monitoring/rig.ts';
import { until } from '../../support/wait.ts';
import { workerAt } from '../../gearman/peers.ts';
import { jobsOf, layoutWith, STARTS, v2Site } from '../../gearman/site.ts';

test("a worker's words become results, addresses and metrics, and bad ones do no harm", async () => {
  const [port, statsd] = [await freePort(), await statsdServer()];
  const jobs = `jobs:
  - {name: a, success-message: Fine, success-pattern: 'https://logs.example/{build.parameters[LOG_PATH]}/{build.number}/{change.number}'}
  - {name: ^.*, voting: false, failure-pattern: 'https://logs.example/{no.such}'}
`;
  const site = v2Site(layoutWith('a, b, c, d', jobs), port, [...STARTS, ...statsd.settings]);
  await site.start();
  const [app, take] = [
    site.repo('org/app'),
    await workerAt(port, 'build:a', 'build:b', 'build:c', 'build:d'),
  ];
  const commit = submit(app, 'one', { one: '' });

  const [a, b, c, d] = [await take(), await take(), await take(), await take()];
  expect([a, b, c, d].map(({ name }) => name)).toEqual(['build:a', 'build:b', 'build:c', 'build:d']);
  a.say({ number: 7, manager: 'm', url: 'https://ci.example/7', worker_name: 'w', node_labels: ['small'] });
  b.say({ number: {}, url: 'javascript:alert(1)' });
  c.say('no JSON');
  d.say({ url: 'https://ci.example/d' });

  const shown = await until(async () => (await jobsOf(site)).find(({ number }) => number === 7));
  expect(shown).toMatchObject({
    name: 'a',
    url: 'https://ci.example/7',
    worker: { name: 'w' },
    node_labels: ['small'],
  });
  await until(() => statsd.gauge('zuul.geard.queue.running') === 4);

  for (const [job, result] of [
    [a, 'SUCCESS'],
    [b, 'UNSTABLE'],
    [c, 'ODD\n- forged'],
    [d, 'FAILURE'],
  ])
    job.end(result);
  expect(
    (await reportOn(app, commit))
      .split('\n')
      .filter((line) => line.startsWith('- '))
      .map((line) => line.replace(/ in \d+s/, '')),
  ).toEqual([
    `- a https://logs.example/1/1/1/gate/a/${a.parameters.ZUUL_UUID.slice(0, 7)}/7/1 : Fine`,
    '- b b : UNSTABLE (non-voting)',
    '- c c : ODD - forged (non-voting)',
    '- d https://ci.example/d : FAILURE (non-voting)',
  ]);
  expect(app.paths('main')).toContain('one');
  await until(() => statsd.count('zuul.pipeline.gate.job.b.UNSTABLE') === 1);
  expect(statsd.count('zuul.node_type.small.job.a.wait_time')).toBe(1);
});
