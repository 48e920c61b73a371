import { homedir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MINIMAL, read, refusal } from './support.ts';

describe('settings', () => {
  test('have safe defaults', async () => {
    const site = await read(MINIMAL);

    expect(site.scheduler).toEqual({
      tenantConfig: { kind: 'file', path: join(site.folder, 'main.yaml') },
      stateDir: join(site.folder, 'state'),
      relativePriority: false,
    });
    expect(site.executor.executionWrapper).toBe('bubblewrap');
    expect(site.executor.maxBuilds).toBeGreaterThanOrEqual(4);
    expect(site.web).toEqual({ listenAddress: '127.0.0.1', port: 9000 });
    expect(site.nats).toEqual({ servers: [], replicas: 1 });
    expect(site.notices).toEqual([]);
  });

  test('are all read', async () => {
    const site = await read(`[scheduler]
tenant_config_script=bin/tenants
state_dir=~/state
[executor]
execution_wrapper=nullwrap
max_builds=16
[web]
listen_address=::1
port=0
root=https://ci.example.org/sluice/
[nats]
servers=nats://a:4222, tls://user:word@b
  c:4223
replicas=3
server_binary=/opt/nats-server
`);

    expect(site).toMatchObject({
      scheduler: {
        tenantConfig: { kind: 'script', path: join(site.folder, 'bin/tenants') },
        stateDir: join(homedir(), 'state'),
      },
      executor: { executionWrapper: 'nullwrap', maxBuilds: 16 },
      web: { listenAddress: '::1', port: 0, root: 'https://ci.example.org/sluice' },
      nats: {
        servers: ['nats://a:4222', 'tls://user:word@b', 'c:4223'],
        replicas: 3,
        serverBinary: '/opt/nats-server',
      },
      notices: [],
    });
  });

  test.each([
    ['True', true],
    ['yes', true],
    ['ON', true],
    ['1', true],
    ['false', false],
    ['No', false],
    ['', false],
  ])('relative_priority=%s is %s', async (word, value) => {
    expect((await read(`${MINIMAL}relative_priority=${word}`)).scheduler.relativePriority).toBe(value);
  });

  test.each([
    ['relative_priority=maybe', /^site.conf:3: .*must be true or false/],
    ['tenant_config_script=x', /^site.conf:3: .*both set/],
    ['[web]\nport=65536', /^site.conf:4: "port" in \[web\] cannot be "65536".*0 to 65535/],
    ['[web]\nport=9000 # the default', /^site.conf:4: .*A comment needs a line of its own/],
    ['[web]\nport="9000"', /^site.conf:4: .*leave them out/],
    ['[web]\nport=9000\n  root=x', /^site.conf:4: .*Remove that indentation/],
    ['[web]\nlisten_address=localhost:80', /^site.conf:4: .*with no port/],
    ['[web]\nroot=javascript:alert(1)', /^site.conf:4: .*https:/],
    ['[executor]\nexecution_wrapper=nulwrap', /^site.conf:4: .*Did you mean "nullwrap"/],
    ['[executor]\nmax_builds=0', /^site.conf:4: .*from 1 to/],
    ['[nats]\nservers=a:1,http://b', /^site.conf:4: Entry 2 /],
  ])('refuse %j', async (text, message) => {
    expect(await refusal(MINIMAL + text)).toMatch(message);
  });

  test.each([
    ['', /There is no \[scheduler\]. Add/],
    ['[schedular]', /^site.conf:1: .*Did you mean \[scheduler\]/],
    ['[scheduler]', /needs "tenant_config"/],
    ['[scheduler]\ntenant-config=main.yaml', /^site.conf:2: .*Did you mean "tenant_config"/],
    ['- tenant:\n    name: main', /^site.conf:1: .*if this is the tenant file/],
  ])('need a tenant file, which %j lacks', async (text, message) => {
    expect(await refusal(text)).toMatch(message);
  });
});

describe('connections', () => {
  test('get their hostnames and absolute paths from their drivers', async () => {
    const { connections, folder } = await read(`${MINIMAL}
[connection mine]
driver=local
root=repos
[connection "the review"]
driver=gerrit
server=review.example.org
canonical_hostname=example.org
user=sluice
sshkey=keys/id
[connection hub]
driver=github
[connection lab]
driver=gitlab
server=lab.example.org
[connection plain]
driver=git
baseurl=https://git.example.org:8443/pub
[smtp]
server=mail.example.org
`);

    expect(connections.map(({ name, driver, hostname }) => [name, driver, hostname])).toEqual([
      ['mine', 'local', 'mine'],
      ['the review', 'gerrit', 'example.org'],
      ['hub', 'github', 'github.com'],
      ['lab', 'gitlab', 'lab.example.org'],
      ['plain', 'git', 'git.example.org'],
      ['smtp', 'smtp', 'mail.example.org'],
    ]);
    expect(connections[0]!.settings.root).toBe(join(folder, 'repos'));
    expect(connections[1]!.settings.sshkey).toBe(join(folder, 'keys/id'));
  });

  test.each([
    ['[connection]', /has no name/],
    ['[connection a]', /needs "driver"/],
    ['[connection a]\ndriver=local', /needs "root".*root=repos/],
    ['[connection a]\ndriver=githib', /^site.conf:4: .*Did you mean github/],
    ['[connection a]\ndriver=ｌｏｃａｌ', /Did you mean local/],
    [
      '[connection a]\ndriver=github\n[connection "a"]\ndriver=github',
      /^site.conf:5: .*already a connection/,
    ],
    ['[connection ..]\ndriver=local\nroot=r', /cannot begin a project's name/],
  ])('refuse %j', async (text, message) => {
    expect(await refusal(MINIMAL + text)).toMatch(message);
  });
});

describe('notices', () => {
  test('all that only Zuul needs shares one', async () => {
    const site = await read(`${MINIMAL}log_config=x\n[zookeeper]\nhosts=zk\n[fingergw]\nuser=100%`);

    expect(site.notices).toEqual([
      'site.conf: Sluice has no use for these, and ignores them: log_config in [scheduler]; [zookeeper]; [fingergw].',
    ]);
  });

  test.each([
    ['[web]\nprot=80', 'site.conf:4: "prot" is ignored. Did you mean "port"?'],
    ['[Executor]', 'site.conf:3: [Executor] is ignored. Did you mean [executor]?'],
    ['[conection a]', 'site.conf:3: [conection a] is ignored. Did you mean [connection a]?'],
    [
      'state_dir=here # note',
      'site.conf:3: "state_dir" is read as here # note. A comment needs a line of its own.',
    ],
    [
      '[connection p]\ndriver=pagure\nkey=x',
      'site.conf:3: [connection p] is left out, because Sluice has no driver "pagure".',
    ],
    [
      '[connection g]\ndriver=gitea\nkey=x',
      'site.conf:3: [connection g] is left out, because it needs "baseurl". Add a line such as baseurl=https://git.example.org',
    ],
  ])('%j gets its own', async (text, notice) => {
    expect((await read(MINIMAL + text)).notices).toEqual([notice]);
  });
});
