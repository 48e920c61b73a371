/** Keys at rest. A record has the form of an entry in Zuul's key backup, and `schema` is its version. */
import { createPrivateKey, type KeyObject } from 'node:crypto';

import { z } from 'zod';

/** The first is in use. The others were replaced by an import, and still decrypt. */
export const MAX_KEYS_IN_RECORD = 16;

const entry = z.object({ version: z.number(), created: z.number(), private_key: z.string().max(32_768) });

export const keyRecord = z.object({
  schema: z.literal(1),
  keys: z.array(entry).min(1).max(MAX_KEYS_IN_RECORD),
});

export type KeyRecord = z.output<typeof keyRecord>;
export type KeyEntry = z.output<typeof entry>;

/** Where a site's records lie, by path. All its nodes see the same. */
export interface KeyShelf {
  read(path: string): Promise<{ record: unknown; revision: number } | undefined>;
  /** Says whether it wrote, which it does only if the path is still at that revision. Zero is for a new one. */
  write(path: string, record: KeyRecord, revision: number): Promise<boolean>;
  list(): Promise<{ path: string; record: unknown }[]>;
}

/** In the one form of PEM that Zuul reads for both kinds of key. */
export function lockKey(key: KeyObject, password: string): string {
  return key.export({ type: 'pkcs1', format: 'pem', cipher: 'aes-256-cbc', passphrase: password }).toString();
}

/** Gives nothing if the password is wrong, or the text is no RSA key. */
export function unlockKey(pem: string, password: string): KeyObject | undefined {
  try {
    const key = createPrivateKey({ key: pem, passphrase: password });
    return key.asymmetricKeyType === 'rsa' ? key : undefined;
  } catch {
    return undefined;
  }
}
