/** A site's keystore, and what the web port shows of it. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Site } from '../../config/site/site.ts';
import { Directory } from '../../config/tenant/directory.ts';
import { readTenantFile, tenantNamed } from '../../config/tenant/read.ts';
import { DIALECTS } from '../../drivers/dialects.ts';
import { Keystore } from '../../keys/keystore.ts';
import { UserError } from '../../model/errors.ts';
import type { PublicKeys } from '../../web/api/keys.ts';
import type { NodeParts } from './parts.ts';
import { writeWhole } from './state-dir.ts';

const TENANT_FILE_AGE_MS = 5000;
const MAX_CACHED_TENANTS = 100;

export function passwordFileOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'keystore-password');
}

/** A site of one node that sets no password is given a random one. Nodes that share NATS must be told theirs. */
export function passwordOf(site: Site): string {
  if (site.keystore.password !== undefined) return site.keystore.password;
  if (site.nats.servers.length > 0) {
    throw new UserError(
      'Keys and secrets need a password that all nodes share. Add password=... under [keystore] in each site file.',
    );
  }

  const file = passwordFileOf(site);
  if (!existsSync(file)) writeWhole(file, `${randomBytes(32).toString('hex')}\n`);
  return readFileSync(file, 'utf8').trim();
}

export function keystoreOf({ site, store }: NodeParts): Keystore {
  return new Keystore(store.keys, () => passwordOf(site));
}

export function publicKeysOf(parts: NodeParts): PublicKeys {
  const keystore = keystoreOf(parts);
  const directories = new LRUCache<string, Directory>({
    max: MAX_CACHED_TENANTS,
    ttl: TENANT_FILE_AGE_MS,
    async fetchMethod(tenant) {
      const { settings } = tenantNamed(await readTenantFile(parts.site, DIALECTS), tenant);
      return new Directory(settings.projects);
    },
  });

  return {
    findProject: async (tenant, name) => (await directories.forceFetch(tenant)).named(name),
    ofProject: (kind, project) => keystore.publicKey({ kind, project }),
    ofTenant: (tenant) => keystore.publicKey({ kind: 'tenant-ssh', tenant }),
  };
}
