import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { linesOf, makeSite, reportOn, submit } from '../../e2e/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { peer } from '../peers.ts';
import { play, processesWith } from './rig.ts';
import { makeKey, startSshNode } from './sshd.ts';

const jobs = (...items: object[]) =>
  JSON.stringify([
    ...items.map((job) => ({ job })),
    { project: { gate: { jobs: items.map(({ name }) => name) } } },
  ]);

function filesHolding(folder: string, text: string): string[] {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));
  return paths.filter(
    (path) => statSync(path, { throwIfNoEntry: false })?.isFile() && readFileSync(path).includes(text),
  );
}

test('a secret that openssl encrypted reaches its playbook, and no other job, store or log', async () => {
  const site = makeSite(() => ({
    wrapper: 'bubblewrap',
    settings: [`ansible_root=${peer('ansible')}`],
    projects: { app: { README: '' } },
  }));
  await site.start();

  // Longer than one chunk.
  const chunks = ['correct-horse-'.repeat(30), 'battery-staple-'.repeat(10)];
  const keyFile = join(scratchFolder(), 'config.pub');
  writeFileSync(
    keyFile,
    await (await fetch(`${await site.node.ready}/api/tenant/main/key/config.pub`)).text(),
  );
  const options = ['pkeyutl', '-encrypt', '-pubin', '-inkey', keyFile, '-pkeyopt', 'rsa_padding_mode:oaep'];
  const encrypted = chunks.map((input) => execFileSync('openssl', options, { input }).toString('base64'));

  const upload = play([{ shell: 'echo {{ site.token }}; printf %s {{ site.token }} | sha256sum' }]);
  const config = `${site.config.git('show', 'main:zuul.yaml')}
- secret: {name: logs, data: {token: !encrypted/pkcs1-oaep ${JSON.stringify(encrypted)}}}
- job: {name: uploading, ansible-version: 11, pre-run: upload.yaml, post-run: upload.yaml, secrets: [{name: site, secret: logs}]}`;
  site.config.push({ 'zuul.yaml': config, 'upload.yaml': upload });

  const state = join(site.folder, 'state');
  const files = [
    site.file,
    join(state, 'nats/address'),
    join(state, 'keystore-password'),
    join(site.folder, 'repos/config.git/HEAD'),
  ];
  const snoop = [
    { assert: { that: 'site is undefined' } },
    { shell: `! grep -rls "correct""-horse" ~/.. /tmp /dev/shm /proc/[0-9]*/environ | grep .` },
    ...files.map((file) => ({ command: `test ! -e ${file}` })),
  ];
  const app = site.repo('app');
  const commit = submit(app, 'snoop', {
    'zuul.yaml': jobs({ name: 'test', parent: 'uploading', run: 'snoop.yaml' }),
    'snoop.yaml': play(snoop),
  });

  const report = await reportOn(app, commit);
  const log = await (await fetch(`${/http\S+/.exec(report)[0]}job-output.txt`)).text();
  const digest = execFileSync('sha256sum', { input: chunks.join('') })
    .toString()
    .slice(0, 64);
  expect(report, log).toContain('test: SUCCESS');
  expect(log.split(digest)).toHaveLength(3);
  expect(log).toContain('| localhost | ***\n');

  expect(files.map((file) => statSync(file).isFile())).not.toContain(false);
  await site.node.stop();
  expect(filesHolding(state, 'uploading')).not.toEqual([]);
  expect([...filesHolding(site.folder, 'correct-horse'), site.node.log.includes('correct-horse')]).toEqual([
    false,
  ]);
});

test('a playbook runs on two static hosts, with live output, and an autohold keeps them', async () => {
  const key = makeKey(join(scratchFolder(), 'id'));
  const hosts = [await startSshNode(key), await startSshNode(key)];
  const nodeset = { nodes: ['one', 'two'].map((name) => ({ name, label: 'small' })) };
  const wait = play([{ shell: 'echo waiting; until [ -e go ]; do sleep 0.05; done; exit 3' }], {
    hosts: 'all',
  });

  const site = makeSite(() => ({
    wrapper: 'bubblewrap',
    settings: [
      ...[
        `ansible_root=${peer('ansible')}`,
        `private_key_file=${key}`,
        '[provider lab]',
        'driver=static',
        'labels=small',
      ],
      ...[`hosts=${hosts.map(({ port }) => `127.0.0.1:${port}`).join(', ')}`, 'known_hosts=known_hosts'],
    ],
    projects: {
      app: {
        'zuul.yaml': jobs({ name: 'test', run: 'run.yaml', 'ansible-version': 11, nodeset }),
        'run.yaml': wait,
      },
    },
  }));
  writeFileSync(join(site.folder, 'known_hosts'), hosts.map(({ knownHost }) => knownHost).join(''));
  await site.start();

  const pool = async () => JSON.parse((await site.sluice('nodes', '--json')).stdout);
  const hold = await site.sluice(
    'autohold',
    '--project',
    'app',
    '--job',
    'test',
    '--reason',
    'It fails',
    '--json',
  );
  const commit = submit(site.repo('app'), 'fix', { file: '' });
  await until(async () => (await site.items()).length > 0);

  const url = await site.node.ready;
  const followed = site.sluice('logs', '--url', url, '-f', 'app#fix');
  await until(
    async () =>
      (await site.sluice('logs', '--url', url, 'app#fix')).stdout.match(/\| (one|two) \| waiting/g)
        ?.length === 2,
  );
  for (const { home } of hosts) writeFileSync(join(home, 'go'), '');

  expect(await reportOn(site.repo('app'), commit)).toMatch(
    /test: FAILURE[^]*The task "shell" failed on (one|two)/,
  );
  expect((await followed).stdout).toMatch(/waiting[^]*Result: FAILURE/);
  await until(async () => (await pool()).nodes.filter(({ state }) => state === 'held').length === 2);
  expect((await site.sluice('nodes')).stdout).toContain(`held, small, main, 127.0.0.1:${hosts[1].port}`);

  await site.sluice('autohold-delete', JSON.parse(hold.stdout).id);
  await until(async () => (await pool()).nodes.length === 0);
});

test("the site's own programs make the nodes, and none outlives a crash or a cancel", async () => {
  const key = makeKey(join(scratchFolder(), 'id'));
  const host = await startSshNode(key);
  const nodeset = { nodes: [{ name: 'vm', label: 'any-label' }] };

  const site = makeSite(() => ({
    wrapper: 'bubblewrap',
    settings: [
      `private_key_file=${key}`,
      '[provider cloud]',
      'driver=command',
      'labels=*',
      'create=create',
      'delete=delete',
      'list=list',
    ],
    projects: {
      app: { 'zuul.yaml': jobs({ name: 'test', run: 'run.sh', nodeset }), 'run.sh': 'exec sleep 4201' },
    },
  }));
  const made = JSON.stringify({ host: '127.0.0.1', port: host.port, host_keys: [host.hostKey] });
  const programs = {
    create: `touch vms/$SLUICE_NODE_ID; echo $SLUICE_LABEL >> created; echo '${made}'`,
    delete: 'rm -f vms/$SLUICE_NODE_ID',
    list: 'ls vms',
  };
  for (const [name, text] of Object.entries(programs))
    writeFileSync(join(site.folder, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  execFileSync('sh', ['-c', `mkdir vms; touch vms/${'a'.repeat(32)}`], { cwd: site.folder });

  const vms = () => readdirSync(join(site.folder, 'vms'));
  const running = () => processesWith('sleep 4201');
  await site.start();
  await until(() => vms().length === 0);

  submit(site.repo('app'), 'fix', { file: '' });
  const [first] = await until(() => running().length > 0 && running());
  const before = vms();

  await site.node.stop('SIGKILL');
  await until(() => !running().includes(first) && readdirSync(host.home).length === 1);
  await site.start();
  await until(() => running().length > 0 && vms().length === 1 && vms()[0] !== before[0]);

  await site.sluice('dequeue', '--pipeline', 'gate', 'app#fix');
  await until(() => vms().length + running().length === 0);
  expect(linesOf(site, 'created')).toEqual(['any-label', 'any-label']);
  expect(readdirSync(host.home)).toEqual(['.ssh']);
});
