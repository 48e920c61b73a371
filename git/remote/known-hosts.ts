import { execFile } from 'node:child_process';

import { codeOf, UserError } from '../../model/faults/errors.ts';

/** Returns a host's keys, each as `TYPE BASE64`. OpenSSH does the search, so hashed names and patterns work. */
export function knownKeysOf(host: string, port: number, file: string): Promise<string[]> {
  const name = port === 22 ? host : `[${host}]:${port}`;

  return new Promise((resolve, reject) => {
    execFile('ssh-keygen', ['-F', name, '-f', file], (error, stdout) => {
      const keys = [...stdout.matchAll(/^[^#@\s]\S* (\S+ \S+)/gm)].flatMap(([, key]) => key ?? []);
      if (keys.length > 0) return resolve(keys);

      const fault =
        codeOf(error) === 'ENOENT'
          ? 'ssh-keygen is missing. Install it: "apt install openssh-client".'
          : `${file} has no key for ${name}. Check what "ssh-keyscan -p ${port} ${host}" prints, and add it.`;
      reject(new UserError(fault));
    });
  });
}
