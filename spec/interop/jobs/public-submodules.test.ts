import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';

import { fetchPublic, MAX_FETCH_MS } from '../../../workers/executor/contents/public-repository.ts';
import { contextFor } from '../../executor/rig.ts';
import { GIT_ENV, TestRepository, type Files } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { submodules, withSubmodules } from '../../support/submodules.ts';
import { sandboxRig } from './rig.ts';

/** Serves the repositories of a folder over HTTPS with git's own back end. A path can name a status in their place. */
async function publicHost() {
  const root = scratchFolder();
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=host';
  const names = '-addext subjectAltName=IP:127.0.0.1 -keyout host.key -out host.pem';
  execFileSync('openssl', `${args} ${names}`.split(' '), { cwd: root, stdio: 'ignore' });

  const logins: string[] = [];
  const [key, cert] = ['host.key', 'host.pem'].map((name) => readFileSync(join(root, name)));

  const server = createServer({ key, cert }, async (request, response) => {
    const [path, query = ''] = request.url!.split('?');
    if (request.headers.authorization) logins.push(request.headers.authorization);
    const status = /^\/(\d{3})/.exec(path)?.[1];
    if (status) return void response.writeHead(Number(status), { 'www-authenticate': 'Basic' }).end();

    const env = {
      ...{
        ...GIT_ENV,
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: '1',
        PATH_INFO: path,
        QUERY_STRING: query,
      },
      ...{ REQUEST_METHOD: request.method, CONTENT_TYPE: request.headers['content-type'] },
      GIT_PROTOCOL: request.headers['git-protocol'],
    };
    const input = await buffer(request);
    execFile('git', ['http-backend'], { env, encoding: 'buffer' }, (_, output) => {
      const end = output.indexOf('\r\n\r\n');
      const type = /^Content-Type: (.*)/im.exec(output.subarray(0, end).toString())?.[1] ?? 'text/plain';
      response.writeHead(200, { 'content-type': type }).end(output.subarray(end + 4));
    }).stdin!.end(input);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  writeFileSync(join(root, '.netrc'), 'machine 127.0.0.1 login node password secret\n');
  vi.stubEnv('GIT_SSL_CAINFO', join(root, 'host.pem'));
  vi.stubEnv('no_proxy', '127.0.0.1');
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close();
  });
  return { root, logins, url: `https://127.0.0.1:${server.address().port}` };
}

async function rigWithHost(options = {}) {
  const [rig, host] = [sandboxRig({}, options), await publicHost()];
  const run = (files: Files, pipeline = {}, job = {}) => {
    const context = { ...contextFor(rig.app, { 'run.sh': 'cat lib/version', ...files }), ...pipeline };
    return rig.run({}, { ...withSubmodules(), ...job }, { context });
  };
  return { host, run, lib: new TestRepository(host.root, 'lib') };
}

test('a public submodule is fetched over HTTPS, with its own submodules', async () => {
  const { host, lib, run } = await rigWithHost();
  const inner = new TestRepository(host.root, 'deep').push({ file: 'deep\n' });
  const pin = lib.push(
    { version: 'one\n', ...submodules({ deep: ['../deep.git', inner] }) },
    'main',
    'First',
  );

  const script = 'cat lib/version lib/deep/file; git -C lib log --format=%s; git status --porcelain';
  const build = await run({ ...submodules({ lib: [`${host.url}/lib.git`, pin] }), 'run.sh': script });
  expect(build.printed(), build.output()).toBe('one\ndeep\nFirst\n');
});

test('a check takes a commit that no branch holds, and a gate does not', async () => {
  const { host, lib, run } = await rigWithHost();
  const first = lib.push({ version: 'one\n' });
  const pinned = (pin: string) => submodules({ lib: [`${host.url}/lib.git`, pin] });
  const proposed = lib.propose('two', { version: 'two\n' });

  expect((await run(pinned(proposed))).printed()).toBe('two\n');
  expect((await run(pinned(proposed), { isGate: true })).detail).toContain('is in no branch or tag');
  expect((await run(pinned(first), { isGate: true })).printed()).toBe('one\n');
  expect((await run(pinned('1'.repeat(40)))).detail).toContain('has no such commit');
});

test("a job with a network of its own cannot name the executor's ports", async () => {
  const { host, lib, run } = await rigWithHost();
  const pin = lib.push({ version: 'one\n' });

  for (const url of ['127.0.0.1', 'localhost', 'any.localhost'].map((name) =>
    host.url.replace('127.0.0.1', name),
  )) {
    const build = await run(
      submodules({ lib: [`${url}/lib.git`, pin] }),
      {},
      { network: { mode: 'private' } },
    );
    expect(build).toMatchObject({
      result: 'ERROR',
      detail: expect.stringContaining('is on the executor itself'),
    });
  }
});

test('no credential is sent even without a sandbox, and a host that is down is tried again', async () => {
  const { host, run } = await rigWithHost({ wrapper: { isSandbox: false, wrap: (command) => command } });
  vi.stubEnv('HOME', host.root);
  const from = (url: string) => run(submodules({ lib: [url, '1'.repeat(40)] }));

  const denied = await from(`${host.url.replace('//', '//me:password@')}/401.git`);
  expect(denied).toMatchObject({
    result: 'ERROR',
    detail: expect.stringContaining('fetched with no credential'),
  });
  expect([host.logins, denied.output().includes('password@')]).toEqual([[], false]);

  expect(await from(`${host.url}/503.git`)).toMatchObject({ result: 'ABORTED', fault: { kind: 'unclear' } });
});

test('a fetch that never ends is given up', async () => {
  const server = createTcpServer((socket) => socket.on('error', () => undefined).resume());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('no_proxy', '127.0.0.1');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => {
    vi.useRealTimers().unstubAllEnvs();
    server.close();
  });

  const services = { wrapper: { wrap: (command) => command }, limits: { diskBytes: 2 ** 30 } };
  const build = {
    services,
    job: {},
    workspace: { root: scratchFolder() },
    signal: new AbortController().signal,
  };
  const fetching = fetchPublic(
    build,
    `https://127.0.0.1:${server.address().port}/lib`,
    { path: 'lib' },
    false,
  );

  await once(server, 'connection');
  vi.advanceTimersByTime(MAX_FETCH_MS);
  await expect(fetching).rejects.toThrow('took more than 30 minutes');
});
