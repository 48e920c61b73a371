/** Builds the SSH commands by which the executor reaches a node. The host key is always checked. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

import type { SshAccess } from '../../../model/node.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';

/** `ssh` exits with this status when it has failed itself, and not the remote command. */
export const SSH_FAILED = 255;

export function sshNodesOf({ request }: Pick<PreparedBuild, 'request'>): SshAccess[] {
  return (request.nodeset?.nodes ?? []).flatMap(({ access }) => (access.type === 'ssh' ? [access] : []));
}

/** Writes the nodes' host keys twice: for the executor, and into the job's home folder, where roles add hosts. */
export function writeKnownHosts(build: PreparedBuild): void {
  const { knownHosts, homeKnownHosts } = build.workspace;
  const lines = sshNodesOf(build).flatMap(({ host, port, hostKeys }) =>
    hostKeys.map((key) => `${port === 22 ? host : `[${host}]:${port}`} ${key}\n`),
  );

  mkdirSync(dirname(homeKnownHosts), { mode: 0o700 });
  for (const file of [knownHosts, homeKnownHosts]) writeFileSync(file, lines.join(''));
}

export function sshOptions(knownHosts: string): string[] {
  const options = [
    ...['BatchMode=yes', 'StrictHostKeyChecking=yes', 'UpdateHostKeys=no', 'GlobalKnownHostsFile=/dev/null'],
    ...['ServerAliveInterval=30', `UserKnownHostsFile="${knownHosts.replaceAll('%', '%%')}"`],
  ];
  return options.flatMap((option) => ['-o', option]);
}

/** This command reads no configuration file, since a job could have written one. */
export function sshCommand({ host, port }: SshAccess, username: string, knownHosts: string): string[] {
  const target = ['-p', String(port), '-l', username, '--', host];
  return ['ssh', '-F', '/dev/null', '-T', '-o', 'ConnectTimeout=30', ...sshOptions(knownHosts), ...target];
}

/** Quotes words as one command line for a POSIX shell. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
}
