/** A worker on the real `gear` library, through the built-in server and through Debian's `gearmand`. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { describe, expect, test } from 'vitest';

import { reportOn, submit } from '../../e2e/rig.ts';
import { peerAt } from '../../gearman/peers.ts';
import { GATE, jobsOf, v2Site, write } from '../../gearman/site.ts';
import { git } from '../../support/git.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';
import { startGearmand, startWorker } from './rig.ts';

const STARTS = ['[gearman_server]', 'start=true'];
const PROJECTS = 'projects: [{name: org/app, gate: [unit]}, {name: org/lib, gate: [unit]}]\n';

describe.each(['the built-in server', 'gearmand'])('through %s', (kind) => {
  async function running(layout = GATE + PROJECTS, settings: string[] = []) {
    const port = await freePort();
    if (kind === 'gearmand') await startGearmand(port);

    const site = v2Site(layout, port, [...settings, ...(kind === 'gearmand' ? [] : STARTS)]);
    // Workers are given this address, so it must outlast a restart.
    site.edit('port=0', `port=${await freePort()}`);
    await site.start();
    return { site, port, app: site.repo('org/app'), worker: await startWorker(site, port, ['build:unit']) };
  }

  test('a worker fetches what is tested, reports, and is stopped in a reset', async () => {
    const { site, app, worker } = await running();
    const bad = submit(app, 'bad', { bad: '' });
    await worker.did('build');
    const good = submit(app, 'good', { good: '' });
    await worker.did('build', 2);
    const other = submit(site.repo('org/lib'), 'other', { other: '' });
    const [, behind, last] = await worker.did('build', 3);

    expect(behind).toMatchObject({
      function: 'build:unit',
      unique: behind.ZUUL_UUID,
      commit: behind.ZUUL_COMMIT,
      files: ['README', 'bad', 'good'],
      ZUUL_PROJECT: 'org/app',
      ZUUL_PIPELINE: 'gate',
      ZUUL_BRANCH: 'main',
      ZUUL_VOTING: '1',
      ZUUL_URL: `${await site.node!.ready}/p`,
      ZUUL_CHANGE: '2',
      ZUUL_PATCHSET: '1',
      ZUUL_CHANGE_IDS: '1,1 2,1',
      BASE_LOG_PATH: '2/2/1',
      ZUUL_CHANGES: 'org/app:main:refs/for/main/bad^org/app:main:refs/for/main/good',
      ZUUL_REF: expect.stringMatching(/^refs\/zuul\/main\/Z\w{32}$/),
    });
    // A build of one project finds the others of its queue under its own ref.
    expect(git('/', ['ls-remote', `${last.ZUUL_URL}/org/app`, last.ZUUL_REF])).toContain(behind.commit);

    write(site, 'fail');
    const stops = await worker.did('stop', 2);
    expect(stops.map(({ name, number }) => `${name} ${number}`).sort()).toEqual(['unit 2', 'unit 3']);

    const again = (await worker.did('build', 5)).findLast(({ ZUUL_CHANGE }) => ZUUL_CHANGE === '2');
    expect(again.files).toEqual(['README', 'good']);
    write(site, 'go');

    expect(await reportOn(app, bad)).toMatch(/- unit https:\/\/ci.example\/unit\/1 : FAILURE in \d+s/);
    expect(await reportOn(app, good)).toContain('Build succeeded');
    expect(await reportOn(site.repo('org/lib'), other)).toContain('Build succeeded');
    expect(app.ref('refs/heads/main')).toBe(again.commit);

    const isOfFailure = ({ number, html_description }) =>
      number === 1 && html_description.includes('FAILURE');
    expect((await until(() => worker.all('set_description').find(isOfFailure))).html_description).toContain(
      'org/app#bad',
    );
  });

  test.each(['SIGKILL', 'SIGTERM'])(
    'a restart by %s in the middle of builds loses no change',
    async (signal) => {
      const { site, app, worker } = await running();
      const commits = ['a', 'b', 'c'].map((name) => submit(app, name, { [name]: '' }));
      await worker.did('build', 3);
      await until(async () => (await jobsOf(site)).filter(({ number }) => number).length === 3);

      await site.node!.stop(signal);
      commits.push(submit(app, 'd', { d: '' }));
      await site.start();

      await worker.did('build', 7);
      expect((await worker.did('stop', 3)).map(({ number }) => number).sort()).toEqual([1, 2, 3]);
      write(site, 'go');
      for (const commit of commits)
        expect((await reportOn(app, commit)).match(/Build succeeded/g)).toHaveLength(1);
      expect(app.paths('main')).toEqual(['README', 'a', 'b', 'c', 'd']);
    },
  );

  test('a build that waits is taken out of the queue, and one whose worker is lost runs again', async () => {
    const { site, port, app, worker } = await running();
    const kept = submit(app, 'kept', { kept: '' });
    await worker.did('build');
    await worker.kill();

    const admin = await peerAt(port);
    const waiting = (count: number) =>
      until(async () => (await admin.command('status')).includes(`build:unit\t${count}\t0\t0`));
    submit(app, 'dropped', { dropped: '' });
    await waiting(2);
    await site.sluice('dequeue', '--pipeline', 'gate', 'org/app#dropped');
    const token = await site.token('--tenant', 'default');
    await until(
      async () =>
        (await site.get('/api/tenant/default/actors', token).then(JSON.stringify)).match(/"build\//g)
          ?.length === 1,
    );

    write(site, 'go');
    const next = await startWorker(site, port, ['build:unit'], 'second');
    expect(await reportOn(app, kept)).toContain('Build succeeded');
    expect(await reportOn(app, submit(app, 'last', { last: '' }))).toContain('Build succeeded');
    expect(next.all('build').map(({ ZUUL_CHANGE }) => ZUUL_CHANGE)).toEqual(['1', '3']);
  });

  test('a function that no worker has offered is NOT_REGISTERED', async () => {
    const { app } = await running(`${GATE}projects: [{name: org/app, gate: [absent]}]`, [
      'registration_wait=1',
    ]);
    expect(await reportOn(app, submit(app, 'a', { a: '' }))).toContain('- absent absent : NOT_REGISTERED');
  });
});

test('builds wait for a gearmand that is down, and run again when it comes back', async () => {
  const port = await freePort();
  const site = v2Site(GATE + PROJECTS, port, []);
  const [node, app] = [await site.start(), site.repo('org/app')];
  const commit = submit(app, 'a', { a: '' });
  await until(() => node.log.includes('There is no connection to Gearman'));
  expect(await (await site.request('/metrics')).text()).toContain(
    'sluice_connection_up{connection="gearman"} 0',
  );

  const [first, worker] = [await startGearmand(port), await startWorker(site, port, ['build:unit'])];
  await worker.did('build');
  await first.kill();
  await startGearmand(port);

  await worker.did('build', 2);
  write(site, 'go');
  expect(await reportOn(app, commit)).toContain('Build succeeded');
});

test('a tag is fetched under its own name, with the parameters of a ref', async () => {
  const port = await freePort();
  const layout = `${GATE}  - {name: post, manager: IndependentPipelineManager, source: local, trigger: {local: [{event: ref-updated, ref: ^refs/tags/}]}}
projects: [{name: org/app, gate: [noop], post: [unit]}]`;
  const site = v2Site(layout, port, STARTS);
  await site.start();
  const [app, worker] = [site.repo('org/app'), await startWorker(site, port, ['build:unit'])];
  await reportOn(app, submit(app, 'a', { a: '' }));

  const commit = app.ref('refs/heads/main')!;
  app.setRefs({ 'refs/tags/1.0': commit });
  const [build] = await worker.did('build');
  expect(build).toMatchObject({
    commit,
    ZUUL_REF: 'refs/tags/1.0',
    ZUUL_REFNAME: 'refs/tags/1.0',
    ZUUL_COMMIT: commit,
    ZUUL_NEWREV: commit,
    ZUUL_OLDREV: '0'.repeat(40),
    ZUUL_SHORT_OLDREV: '0000000',
    ZUUL_SHORT_NEWREV: commit.slice(0, 7),
  });
  expect(build).not.toHaveProperty('ZUUL_CHANGE');
});

test('parameter functions choose the node and set parameters, and one that throws fails its build', async () => {
  const port = await freePort();
  const layout = `${GATE}includes: [{python-file: functions.py}]
jobs:
  - {name: ^.*, voting: false}
  - {name: unit, voting: true, parameter-function: fill, tags: [fast]}
  - {name: old, parameter-function: of_two}
  - {name: throws, parameter-function: throws}
  - {name: exits, parameter-function: exits}
  - {name: typo, parameter-function: absent}
projects: [{name: org/app, gate: [throws, exits, typo, unit, old]}]`;
  const functions = (label: string) => `import os
def fill(item, job, params):
    print('noise')
    change = item.change
    params['ZUUL_NODE'] = '${label}'
    params['SEEN'] = [str(change.project), change.project.name, change.branch, change.number, change.files,
                      hasattr(change, 'refspec'), hasattr(change, 'ref'), item.pipeline.name, job.name, sorted(job.tags)]
def of_two(item, params):
    del params['ZUUL_VOTING']
def throws(item, job, params):
    raise ValueError('no node for é')
def exits(item, job, params):
    os._exit(1)
`;
  const site = v2Site(layout, port, STARTS);
  write(site, 'functions.py', functions('small'));
  write(site, 'go');
  await site.start();
  const [app, worker] = [
    site.repo('org/app'),
    await startWorker(site, port, ['build:unit:small', 'build:unit:big', 'build:old', 'build:exits']),
  ];

  const report = await reportOn(app, submit(app, 'a', { a: '' }));
  expect(report).toContain(
    'ERROR (non-voting)\n  The parameter function throws failed: ValueError: no node for é (functions.py, line 11)',
  );
  expect(report).toContain('The parameter function exits failed: Python has ended.');
  expect(report).toContain('The parameter function absent failed: LookupError: no included file defines it');
  expect(report).toContain('Build succeeded');

  const last = (name: string) =>
    worker.all('build').findLast((build) => build.function.startsWith(`build:${name}`));
  expect(last('unit').SEEN).toEqual([
    'org/app',
    'org/app',
    'main',
    '1',
    ['/COMMIT_MSG', 'a'],
    true,
    false,
    'gate',
    'unit',
    ['fast'],
  ]);
  expect([last('unit').function, last('old').ZUUL_VOTING]).toEqual(['build:unit:small', undefined]);

  // An edit takes effect, unless it does not load.
  for (const [name, text] of [
    ['b', functions('big').replace('os._exit(1)', 'pass')],
    ['c', 'def broken('],
  ]) {
    write(site, 'functions.py', text);
    expect(await reportOn(app, submit(app, name, { [name]: '' }))).toContain('Build succeeded');
    expect(last('unit').function).toBe('build:unit:big');
  }
});

test('with TLS, the server takes only peers that its authority vouches for', async () => {
  const port = await freePort();
  const tls = ['ssl_ca=tls/ca.crt', 'ssl_cert=tls/tls.crt', 'ssl_key=tls/tls.key'];
  const site = v2Site(GATE + PROJECTS, port, [...tls, ...STARTS, ...tls]);
  execFileSync('deploy/nats/make-certificates', [join(site.folder, 'tls'), 'gearman.example'], {
    stdio: 'ignore',
  });
  write(site, 'go');
  await site.start();

  const ca = readFileSync(join(site.folder, 'tls/ca.crt'));
  const stranger = connect({ host: '127.0.0.1', port, ca, servername: 'gearman.example' });
  let heard = '';
  stranger
    .on('data', (text) => (heard += text))
    .on('error', () => undefined)
    .write('status\n');
  await until(() => stranger.destroyed || heard);
  expect(heard).toBe('');

  await startWorker(site, port, ['build:unit']);
  expect(await reportOn(site.repo('org/app'), submit(site.repo('org/app'), 'a', { a: '' }))).toContain(
    'Build succeeded',
  );
});
