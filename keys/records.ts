/** The stored form of keys. A record has the form of an entry in Zuul's key backup, and `schema` is its version. */
import { createPrivateKey, type KeyObject } from 'node:crypto';

import { z } from 'zod';

/** A record's first key is the current one. The others were replaced by an import, and are still used to decrypt. */
export const MAX_KEYS_IN_RECORD = 16;

const entry = z.object({ version: z.number(), created: z.number(), private_key: z.string().max(32_768) });

export const keyRecord = z.object({
  schema: z.literal(1),
  keys: z.array(entry).min(1).max(MAX_KEYS_IN_RECORD),
});

export type KeyRecord = z.output<typeof keyRecord>;
export type KeyEntry = z.output<typeof entry>;

/** Stores a site's key records by path. All nodes see the same records. */
export interface KeyStorage {
  read(path: string): Promise<{ record: unknown; revision: number } | undefined>;
  /** Writes only if the path is still at `revision`, which is zero for a new path. Resolves to true if it wrote. */
  write(path: string, record: KeyRecord, revision: number): Promise<boolean>;
  list(): Promise<{ path: string; record: unknown }[]>;
}

/** Encrypts a private key, in the only PEM form that Zuul reads for both secrets keys and SSH keys. */
export function encryptKey(key: KeyObject, password: string): string {
  return key.export({ type: 'pkcs1', format: 'pem', cipher: 'aes-256-cbc', passphrase: password }).toString();
}

/** Returns undefined if the password is wrong or the text is not an RSA key. */
export function decryptKey(pem: string, password: string): KeyObject | undefined {
  try {
    const key = createPrivateKey({ key: pem, passphrase: password });
    return key.asymmetricKeyType === 'rsa' ? key : undefined;
  } catch {
    return undefined;
  }
}
