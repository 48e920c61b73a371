/** The same jobs on each kind of engine, through `sluice run` with a site file, so that they run in the sandbox. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

import { commit } from '../../cli/support.ts';
import { git } from '../../support/git.ts';
import { TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';
import { ENGINE_KINDS, TestEngine } from './engines.ts';
import { OutsideHost } from './outside.ts';

const WEB = `{image: busybox, command: [sh, -c, 'echo starting; sleep 1; echo served >/tmp/page; exec httpd -f -p 80 -h /tmp'],
      ready: 'wget -qO- localhost/page'}`;

let outside: OutsideHost;
const own = [];

beforeAll(async () => {
  outside = new OutsideHost();
  await outside.serve(
    '-e',
    `http.createServer((_, r) => r.end('far')).listen(80, '${outside.far}', () => console.log())`,
  );
  for (const host of ['127.0.0.1', outside.near]) {
    own.push(createServer((_, response) => response.end('near')).listen(0, host));
    await once(own.at(-1), 'listening');
  }
});

afterAll(() => {
  for (const server of own) server.close();
  outside.stop();
});

/** Prints what answers at the other host, and at this machine by each way that could lead to it. */
function probes(): string {
  const [loopback, cable] = own.map((server) => server.address().port);
  const targets = {
    far: outside.far,
    loopback: `127.0.0.1:${loopback}`,
    gateway: `10.0.2.2:${loopback}`,
    resolver: `10.0.2.3:${loopback}`,
    cable: `${outside.near}:${cable}`,
  };

  const lines = Object.entries(targets).map(
    ([name, target]) => `echo "${name}=$(busybox timeout 5 busybox wget -qO- ${target} 2>/dev/null)"`,
  );
  // Only a network of the build's own has this gateway and resolver.
  return JSON.stringify(
    lines.map((line) => (line.includes('10.0.2.') ? `[ -n "$ON_HOST" ] || ${line}` : line)),
  );
}

describe.each(ENGINE_KINDS)('%s', (kind) => {
  let engine: TestEngine;

  beforeAll(async () => {
    engine = new TestEngine(kind);
    await engine.start();
    await engine.import('busybox', 'busybox');
  });
  afterAll(() => engine.stop());

  function prepare(jobs: string, files = {}) {
    const folder = mkdtempSync(join(engine.folder, 'site-'));
    const settings = [`container_engine=${engine.name}`];
    const site = new TestSite(folder, { projects: { app: { README: '' } }, wrapper: 'bubblewrap', settings });
    const [app, tmp] = ['app', 'tmp'].map((name) => join(folder, name));

    for (const path of [app, tmp]) mkdirSync(path);
    git(app, ['init', '--quiet', '--initial-branch=main']);
    const names = [...jobs.matchAll(/^ {4}name: (\S+)/gm)].map(([, name]) => name);
    commit(app, { 'zuul.yaml': `${jobs}\n- project: {gate: {jobs: [${names}]}}`, ...files });
    engine.give(folder);

    const command = (job: string) => [
      'env',
      `TMPDIR=${tmp}`,
      process.execPath,
      engine.program,
      'run',
      '-c',
      site.file,
      '--logs',
      join(folder, 'logs'),
      job,
    ];
    return { folder, app, tmp, command, run: (job = 'test') => engine.run(command(job), { cwd: app }) };
  }

  test('steps share a container, reach a service on localhost, and leave nothing behind', async () => {
    const { run, folder, tmp } = prepare(
      `
- job:
    name: build
    container: busybox
    cache: {paths: ~/.cache/tool}
    outputs: [dist]
    script: |
      echo "cached=$(cat ~/.cache/tool/word 2>/dev/null)"
      umask 077; mkdir -p dist ~/.cache/tool; echo built | tee dist/file >~/.cache/tool/word
      mkdir theirs; touch theirs/file; chown -R 999:999 theirs
- job:
    name: test
    dependencies: [build]
    container: busybox
    services:
      web: ${WEB}
    pre-run: setup.sh
    post-run: after.sh
    script: |
      echo "id=$(id -u) installed=$(cat /installed) exported=$EXPORTED input=$(cat $SLUICE_INPUTS/build/dist/file)"
      echo "service=$(wget -qO- localhost/page) by name=$(wget -qO- web/page) left running=$(pidof sleep | wc -w)"
      umask 077; echo note >$SLUICE_LOGS/note`,
      {
        'setup.sh': 'echo yes >/installed; echo EXPORTED=on >>$SLUICE_ENV; sleep 600 &',
        'after.sh': 'echo after=$SLUICE_SUCCESS',
      },
    );

    const { code, output } = await run();
    expect(output).toContain(
      'id=0 installed=yes exported=on input=built\nservice=served by name=served left running=1\n',
    );
    expect(output).toContain('after=true');
    expect(code).toBe(0);
    expect(readFileSync(join(folder, 'logs/test/services/web.log'), 'utf8')).toContain('starting');
    expect(readFileSync(join(folder, 'logs/test/note'), 'utf8')).toBe('note\n');

    expect((await run('build')).output).toContain('cached=built');
    expect(await engine.containers()).toEqual([]);
    expect(readdirSync(tmp)).toEqual([]);
  });

  test("a private network leads out, and not to this machine's ports, from a container or from the sandbox", async () => {
    const { run } = prepare(
      `
- job:
    name: test
    matrix: {in: [container]}
    container: busybox
    network: private
    script: ${probes()}
- job:
    name: sandboxed
    parent: test
    container: null
    services:
      web: ${WEB}
    post-run: after.sh`,
      { 'after.sh': 'echo "service=$(busybox wget -qO- web/page)"' },
    );

    const closed = 'far=far\nloopback=\ngateway=\nresolver=\ncable=\n';
    expect((await run('test')).output).toContain(closed);
    expect((await run('sandboxed')).output).toMatch(new RegExp(`${closed}.*service=served`, 's'));
  });

  test('no container outlives a kill -9', async () => {
    const { command, app } = prepare(`
- job:
    name: test
    container: busybox
    services:
      web: ${WEB}
    script: echo begun; sleep 600`);

    const [program, ...args] = [...engine.asUser, 'env', '-C', app, ...command('test')];
    const child = spawn(program, args, { env: { ...process.env, ...engine.env } });
    let output = '';
    child.stdout.on('data', (text) => (output += text));
    await until(() => /begun\n|Result:/.test(output));

    expect((await engine.containers()).length).toBeGreaterThanOrEqual(2);
    child.kill('SIGKILL');
    await until(async () => (await engine.containers()).length === 0, 60_000, 200);
  });

  if (kind !== 'podman') return;

  test("on the executor's network the same probes reach this machine, and with none they reach nothing", async () => {
    const { run } = prepare(`
- job:
    name: test
    container: busybox
    env: {ON_HOST: 'yes'}
    script: ${probes()}
- job:
    name: closed
    parent: test
    container: null
    network: none`);

    expect((await run('test')).output).toContain('far=far\nloopback=near\ncable=near\n');
    expect((await run('closed')).output).toContain('far=\nloopback=\ncable=\n');
  });
});
