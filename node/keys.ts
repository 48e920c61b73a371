/** A site's keystore, and the keys of its tokens. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Site } from '../config/site/site.ts';
import { Keystore } from '../keys/keystore.ts';
import { UserError } from '../model/faults/errors.ts';
import type { Authenticator } from '../model/site/access.ts';
import type { NodeParts } from './parts.ts';
import { writeWhole } from './state-dir.ts';

export function passwordFileOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'keystore-password');
}

/** A site of one node that sets no password gets a random one. Nodes that share NATS must be given a password. */
export function passwordOf(site: Site): string {
  if (site.keystore.password !== undefined) return site.keystore.password;
  if (site.nats.servers.length > 0) {
    throw new UserError(
      'Keys and secrets need a password that all nodes share. Add password=... under [keystore] in each site file.',
    );
  }

  return secretIn(passwordFileOf(site));
}

export function keystoreOf({ site, store }: NodeParts): Keystore {
  return new Keystore(store.keys, () => passwordOf(site));
}

/** A site of one node that has no `[auth]` section is given one, so that `sluice token` works at once. */
export function hasOwnTokenKey({ authenticators, nats }: Site): boolean {
  return authenticators.length === 0 && nats.servers.length === 0;
}

export function tokenKeyFileOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'token-secret');
}

export function authenticatorsOf(site: Site): readonly Authenticator[] {
  if (!hasOwnTokenKey(site)) return site.authenticators;

  const key = { driver: 'HS256', secret: secretIn(tokenKeyFileOf(site)) } as const;
  const names = { name: 'sluice', realm: 'sluice', issuer: 'sluice', clientId: 'sluice' };
  return [
    { ...names, key, isDefault: true, uidClaim: 'sub', allowsOverride: true, skewSeconds: 0, scope: '' },
  ];
}

function secretIn(file: string): string {
  if (!existsSync(file)) writeWhole(file, `${randomBytes(32).toString('hex')}\n`);
  return readFileSync(file, 'utf8').trim();
}
