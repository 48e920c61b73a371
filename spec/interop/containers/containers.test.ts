/** What a real executor does with containers: what it allows, what it says, and what it survives. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';

import { SETTINGS } from '../../executor/defaults.ts';
import { createRig, script } from '../../executor/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { processesWith, sandboxRig, trusted } from '../jobs/rig.ts';
import { TestEngine } from './engines.ts';
import { LOGIN, startRegistry } from './registry.ts';

const BUSYBOX = { image: 'busybox' };
const PRIVATE = { mode: 'private', hasTrustedSteps: false };
const MIB = 2 ** 20;

const inline = (text: string, more = {}) => script('', { script: text, container: BUSYBOX, ...more });
const running = (text: string, container = {}) => ({
  run: [inline(text, { container: { ...BUSYBOX, ...container } })],
});
const service = (more) => ({ network: PRIVATE, services: [{ name: 'db', ...BUSYBOX, env: {}, ...more }] });

describe.each(['podman', 'docker'] as const)('%s', (kind) => {
  let engine: TestEngine;
  const rigWith = (containers = {}, more = {}) =>
    sandboxRig({ containers: { engine: kind, ...containers }, ...more });

  beforeAll(async () => {
    engine = new TestEngine(kind);
    await engine.start();
    await engine.import('busybox', 'busybox');
    for (const [name, value] of Object.entries(engine.env)) vi.stubEnv(name, value);
  });
  afterAll(() => engine.stop().finally(() => vi.unstubAllEnvs()));

  test('an image comes from a private registry, and each reason why it cannot is told apart', async () => {
    const { address, stop } = await startRegistry();
    const [rig, image] = [rigWith(), `${address}/team/tool:1`];
    await engine.import(image, 'busybox', 'ENV FROM=registry');
    await engine.call(['login', ...LOGIN, address]);
    await engine.call(['push', image]);
    await engine.call(['rmi', image]);

    expect(await rig.run({}, running('true', { image: `${address}/team/tool:2` }))).toMatchObject({
      result: 'ERROR',
      detail: expect.stringMatching(/There is no image .*tool:2\. Check its name and its tag/),
    });
    await engine.call(['logout', address]);
    expect(await rig.run({}, running('true', { image }))).toMatchObject({
      result: 'ERROR',
      detail: expect.stringContaining(`run "${kind} login ${address}"`),
    });

    await engine.call(['login', ...LOGIN, address]);
    expect((await rig.run({}, running('echo $FROM', { image }))).printed()).toBe('registry\n');

    await stop();
    expect((await rig.run({}, running('true', { image }))).result).toBe('SUCCESS');
    expect(await rigWith({ alwaysPulls: true }).run({}, running('true', { image }))).toMatchObject({
      result: 'ABORTED',
      fault: { reason: expect.stringContaining('cannot pull') },
    });
  });

  test('a job gets privileges, volumes and images only as far as the site allows', async () => {
    const data = scratchFolder();
    const volume = (readOnly: boolean, source = data) => ({
      volumes: [{ source, target: '/data', readOnly }],
    });
    const paths = { untrustedPaths: { readOnly: [data], writable: [] } };
    const rig = rigWith(
      { trustedRights: ['privileged'], allowedImages: ['docker.io/library/busybox'] },
      paths,
    );
    const refusalOf = async (job) => (await rig.run({}, job)).detail;
    writeFileSync(join(data, 'file'), 'shown\n');

    expect(await refusalOf(running('true', { privileged: true }))).toContain('untrusted_container_rights');
    expect(await refusalOf(running('true', { engineSocket: true }))).toContain('asks for "engine-socket"');
    expect(await refusalOf({ ...running('true'), ...service({ privileged: true }) })).toContain(
      'asks for "privileged"',
    );
    expect(await refusalOf(running('true', volume(false)))).toContain('untrusted_rw_paths');
    expect(await refusalOf(running('true', volume(true, join(data, 'file'))))).toContain('that very path');
    expect(await refusalOf(running('true', { image: 'busybox-evil' }))).toContain('allowed_images');

    const probe = 'mkdir /m; mount -t tmpfs none /m 2>/dev/null && echo privileged || echo plain';
    const plain = await rig.run(
      {},
      running(`cat /data/file; touch /data/x 2>/dev/null || echo read-only; ${probe}`, volume(true)),
    );
    expect(plain.printed()).toBe('shown\nread-only\nplain\n');
    if (kind !== 'docker') return;

    const allowed = rigWith({ untrustedRights: ['engine-socket'] });
    expect(
      (await allowed.run({}, running('test -S /var/run/docker.sock', { engineSocket: true }))).result,
    ).toBe('SUCCESS');
  });

  test("a secret reaches one container alone, in no command line, and the node's environment reaches none", async () => {
    vi.stubEnv('https_proxy', 'http://user:password@127.0.0.1:1');
    const rig = rigWith();
    rig.config.push({ README: '' });
    const look = 'echo "token=$TOKEN marker=$(cat /marker 2>/dev/null) set=$SET proxy=$https_proxy"';
    const job = {
      secrets: await rig.secret('pypi', 'a-long-token'),
      preRun: [inline('echo untrusted >/marker; echo SET=untrusted >>$SLUICE_ENV')],
      run: [
        inline(`${look}; until [ -e ~/go ]; do sleep 0.05; done`, {
          env: { TOKEN: { secret: 'pypi', key: 'token' } },
        }),
      ],
      postRun: [
        inline(`${look}; grep -rs 'a-long-tok[e]n' /dev/shm | wc -l`),
        trusted('', { script: look, container: BUSYBOX }),
      ],
    };

    const build = await rig.start({}, job);
    await until(() => build.printed().includes('token='));
    expect(processesWith('a-long-token')).toEqual([]);
    writeFileSync(join(rig.workspaceOf(build), 'work/go'), '');

    await build.outcome();
    expect(build.printed()).toBe(
      'token=*** marker= set=untrusted proxy=\ntoken= marker=untrusted set=untrusted proxy=\n0\ntoken= marker= set= proxy=\n',
    );
    vi.stubEnv('https_proxy', undefined);
  });

  test('a service that ends or never gets ready is named, with its last words', async () => {
    const rig = rigWith();
    const run = (more) => rig.run({}, { ...running('echo ran'), ...service(more) });

    const ended = await run({ command: ['sh', '-c', 'echo no password given; exit 3'], ready: 'false' });
    expect(ended.result).toBe('ERROR');
    expect(ended.detail).toMatch(/service db .* exit status 3 before it was ready.*no password given/);

    const never = await run({
      command: ['sleep', '600'],
      ready: 'echo refused; false',
      readyTimeoutSeconds: 2,
    });
    expect(never.result).toBe('RETRY');
    expect(never.detail).toMatch(/not ready within 2 seconds.*"ready-timeout"/);
    expect(never.printed()).toBe('');

    expect((await run({ command: ['no-such-program'], ready: 'false' })).result).toBe('ERROR');
    expect(await engine.containers()).toEqual([]);
  });

  test("a service is not ready before it listens on its image's port, whatever its check says", async () => {
    await engine.import(
      'web',
      'busybox',
      'EXPOSE 8080',
      'CMD ["sh", "-c", "sleep 1; exec httpd -f -p 8080 -h /etc"]',
    );

    for (const ready of [undefined, 'true']) {
      const job = { ...running('wget -qO- localhost:8080/group'), ...service({ image: 'web', ready }) };
      expect((await rigWith().run({}, job)).printed()).toContain('root:x:0');
    }
  });

  test('an image with no shell is refused with the reason', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'etc'));
    execFileSync('tar', ['-cf', 'bare.tar', 'etc'], { cwd: folder });
    await engine.import('bare', join(folder, 'bare.tar'));

    expect(await rigWith().run({}, running('true', { image: 'bare' }))).toMatchObject({
      result: 'ERROR',
      detail: expect.stringContaining('Use a fuller image'),
    });
  });

  test('the report names the limit that a container has hit', async () => {
    const rig = rigWith();
    const memory = await rig.run(
      {},
      { ...running('head -c 200m /dev/zero | tail'), limits: { memoryBytes: 32 * MIB } },
    );
    expect(memory).toMatchObject({
      result: 'FAILURE',
      detail: expect.stringContaining('its limit is 32M of memory'),
    });

    const forks = 'for n in $(seq 100); do sleep 1 & done; wait';
    const processes = await rig.run({}, { ...running(forks), limits: { processes: 40 } });
    expect(processes).toMatchObject({
      result: 'FAILURE',
      detail: expect.stringContaining('its limit is 40 processes'),
    });
  });

  test('a step that is cancelled or out of time is asked to end, and the steps after it still run', async () => {
    const rig = rigWith();
    const job = {
      ...running('trap "echo asked; exit 1" TERM; echo begun; sleep 600 & wait'),
      cleanupRun: [inline('echo cleaned')],
    };
    const build = await rig.start({}, job);
    await until(() => build.printed().includes('begun'));
    await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(build.printed()).toMatch(/^begun\n(Terminated\n)?asked\ncleaned\n$/);
    expect((await rig.run({}, { ...running('trap "" TERM; sleep 600'), timeoutSeconds: 2 })).result).toBe(
      'TIMED_OUT',
    );
    expect(await engine.containers()).toEqual([]);
  });

  test("a container that is ended from outside is the machine's fault, and a job that kills its own processes is not", async () => {
    const rig = rigWith();
    const build = await rig.start({}, running('echo begun; sleep 600'));
    await until(() => build.printed().includes('begun'));
    await engine.call(['kill', ...(await engine.containers())]);
    expect(await build.outcome()).toMatchObject({ result: 'ABORTED', fault: { kind: 'unclear' } });

    expect((await rig.run({}, running('kill -KILL -1'))).result).toBe('FAILURE');
  });

  test("what the engine's client says is not the job's output, and is noted only if the step fails", async () => {
    const [rig, PATH] = [rigWith(), process.env.PATH];
    onTestFinished(() => void vi.stubEnv('PATH', PATH));

    // Podman's client sometimes says this when the container is removed, after the step has ended.
    vi.stubEnv('PATH', engine.pathWithExec('"$real" "$@"; echo "Error: no such container" >&2'));
    const passed = await rig.run({}, running('echo out; echo err >&2'));
    expect(passed.printed()).toBe('out\nerr\n');
    expect(passed.output()).not.toContain('no such container');

    vi.stubEnv('PATH', engine.pathWithExec('echo "Error: no exec session" >&2; exit 125'));
    const failed = await rig.run({}, running('true'));
    expect(failed.printed()).toBe('');
    expect(failed.output()).toContain('The container engine says: Error: no exec session');
  });

  test('the next start removes the containers of a run whose reaper died with it', async () => {
    const folder = scratchFolder();
    const run = 'run-0123456789ab';
    mkdirSync(join(folder, 'work', run), { recursive: true });
    writeFileSync(join(folder, 'work', run, '.containers'), '');

    for (const [name, label] of [
      ['sluice-left', run],
      ['sluice-of-another', 'run-ffffffffffff'],
    ])
      await engine.call([
        'run',
        '--detach',
        '--network=none',
        `--name=${name}`,
        `--label=sluice.run=${label}`,
        'docker.io/library/busybox',
        'sleep',
        '600',
      ]);

    createRig({ settings: { ...SETTINGS, containers: { engine: kind } } }, folder);
    await until(() => !readdirSync(join(folder, 'work')).includes(run));
    expect(await engine.containers()).toEqual(['sluice-of-another']);
    await engine.call(['kill', 'sluice-of-another']);
    await engine.call(['rm', '--force', 'sluice-of-another']);
  });

  if (kind !== 'docker') return;

  test('a daemon that stops in mid-build fails no change, and leaves no container when it is back', async () => {
    const rig = rigWith();
    const job = {
      ...running('echo begun; sleep 600'),
      ...service({ command: ['sh', '-c', 'trap exit TERM; sleep 600 & wait'] }),
    };
    const build = await rig.start({}, job);
    await until(() => build.printed().includes('begun'));

    await engine.stopDaemon();
    expect(await build.outcome()).toMatchObject({ result: 'ABORTED', fault: {} });
    expect(await rig.run({}, job)).toMatchObject({ result: 'ABORTED', fault: { kind: 'passing' } });

    await engine.startDaemon();
    await until(async () => (await engine.containers()).length === 0, 60_000, 200);
  });
});
