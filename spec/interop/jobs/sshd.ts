import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';

export function makeKey(path: string): string {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', 'test', '-f', path]);
  return path;
}

/**
 * A real sshd on loopback. It is in namespaces of its own, with the one user `zuul` and a `/tmp` that has none of
 * the executor's files, so that it stands for another machine.
 */
export async function startSshNode(clientKey: string) {
  const folder = scratchFolder();
  const home = join(folder, 'home');
  const port = await freePort();
  const hostKey = readFileSync(`${makeKey(join(folder, 'host'))}.pub`, 'utf8')
    .split(' ', 2)
    .join(' ');

  mkdirSync(join(home, '.ssh'), { recursive: true });
  copyFileSync(`${clientKey}.pub`, join(home, '.ssh/authorized_keys'));
  writeFileSync(join(folder, 'passwd'), `zuul:x:1000:1000::${home}:/bin/sh\n`);
  writeFileSync(join(folder, 'group'), 'zuul:x:1000:\n');

  const settings = [
    `ListenAddress=127.0.0.1:${port}`,
    `HostKey=${folder}/host`,
    'PidFile=none',
    'StrictModes=no',
  ];
  const sshd = spawn('bwrap', [
    ...['--unshare-user', '--unshare-pid', '--uid', '1000', '--gid', '1000', '--die-with-parent'],
    ...[
      '--ro-bind',
      '/',
      '/',
      '--proc',
      '/proc',
      '--dev',
      '/dev',
      '--tmpfs',
      '/tmp',
      '--bind',
      folder,
      folder,
    ],
    ...['--ro-bind', join(folder, 'passwd'), '/etc/passwd', '--ro-bind', join(folder, 'group'), '/etc/group'],
    ...['/usr/sbin/sshd', '-D', '-e', '-f', '/dev/null', '-o', 'Subsystem=sftp internal-sftp'],
    ...settings.flatMap((setting) => ['-o', setting]),
  ]);
  const ended = once(sshd, 'exit');
  const stop = () => (sshd.kill('SIGKILL'), ended);
  onTestFinished(async () => void (await stop()));

  let log = '';
  sshd.stderr.on('data', (text) => (log += text));
  await until(() => {
    if (sshd.exitCode !== null) throw new Error(`sshd has ended: ${log}`);
    return log.includes('Server listening');
  });

  const access = { type: 'ssh', host: '127.0.0.1', port, hostKeys: [hostKey] };
  return { home, port, hostKey, access, stop, knownHost: `[127.0.0.1]:${port} ${hostKey}\n` };
}
