/** Hosts that are always there. Nothing resets them between builds. */
import { execFile } from 'node:child_process';

import type { StaticHost, StaticSettings } from '../../config/site/providers.ts';
import { codeOf, UserError } from '../../model/errors.ts';
import { expectGreeting } from './greeting.ts';
import { addressDetails, type Provider } from './provider.ts';

export function staticProvider({ hosts, knownHosts }: StaticSettings): Provider {
  return {
    // Slots go round the hosts, so that each has one build before any has two.
    async create({ slot }, signal) {
      const host = hosts[slot % hosts.length];
      if (!host) throw new Error('A static provider has no hosts.');

      const hostKeys = await keysOf(host, knownHosts);
      await expectGreeting(host.host, host.port, signal);

      const details = { ...addressDetails(host.host), slot: Math.floor(slot / hosts.length) };
      return { access: { type: 'ssh', ...host, hostKeys }, details };
    },
  };
}

/** OpenSSH does the search, so hashed names and patterns work. */
function keysOf({ host, port }: StaticHost, file: string): Promise<string[]> {
  const name = port === 22 ? host : `[${host}]:${port}`;

  return new Promise((resolve, reject) => {
    execFile('ssh-keygen', ['-F', name, '-f', file], (error, stdout) => {
      const keys = [...stdout.matchAll(/^[^#@\s]\S* (\S+ \S+)/gm)].flatMap(([, key]) => key ?? []);
      if (keys.length > 0) return resolve(keys);

      const fault =
        codeOf(error) === 'ENOENT'
          ? 'ssh-keygen is missing. Install it: "apt install openssh-client".'
          : `The known_hosts file has no key for ${name}. Add the lines that "ssh-keyscan -p ${port} ${host}" prints.`;
      reject(new UserError(fault));
    });
  });
}
