/** Signs commits as git does, with `ssh-keygen` or `gpg`. */
import { execFile } from 'node:child_process';

import { codeOf, UserError } from '../model/faults/errors.ts';

const TIMEOUT_MS = 30_000;

export interface SigningKey {
  readonly format: 'ssh' | 'openpgp';
  /** The path of a private SSH key, or the id of a key that `gpg` has. */
  readonly key: string;
}

/** Returns the detached signature of a commit's bytes. */
export type Signer = (commit: Buffer) => Promise<string>;

export function signerOf({ format, key }: SigningKey): Signer {
  const [program, ...args] =
    format === 'ssh'
      ? (['ssh-keygen', '-Y', 'sign', '-n', 'git', '-f', key] as const)
      : (['gpg', '--batch', '--detach-sign', '--armor', '--local-user', key] as const);

  // ssh-keygen would otherwise ask the terminal for a passphrase.
  const env = { ...process.env, SSH_ASKPASS: 'false', SSH_ASKPASS_REQUIRE: 'force' };

  return (commit) =>
    new Promise((resolve, reject) => {
      const child = execFile(program, args, { env, timeout: TIMEOUT_MS }, (error, signature, words) => {
        if (!error) return resolve(signature.trimEnd());

        const cause = codeOf(error) === 'ENOENT' ? 'It is not installed.' : words.replace(/\s+/g, ' ').trim();
        const remedy = `Check ${format === 'ssh' ? 'signing_key' : 'signing_gpg_key'}. The key must need no passphrase.`;
        reject(new UserError(`${program} cannot sign with ${key}. ${cause} ${remedy}`));
      });
      child.stdin?.on('error', () => undefined).end(commit);
    });
}
