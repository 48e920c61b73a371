import { createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';

import { UserError } from '../model/faults/errors.ts';
import { pathOf, type KeyName } from './names.ts';
import { decryptKey, encryptKey, keyRecord, type KeyRecord, type KeyStorage } from './records.ts';
import { Sealer } from './sealer.ts';

const BITS = { secrets: 4096, 'project-ssh': 3072, 'tenant-ssh': 3072 };

/** A site's key pairs. Each pair is generated when it is first needed, and is always stored encrypted. */
export class Keystore {
  readonly #storage: KeyStorage;
  readonly #password: () => string;
  /** Keys are generated one at a time, so that a burst of first requests cannot occupy every thread. */
  #generating: Promise<unknown> = Promise.resolve();

  readonly sealer: Sealer;

  /** The password is asked for only when a key is needed, so a site with no secrets needs none. */
  constructor(storage: KeyStorage, password: () => string) {
    this.#storage = storage;
    this.#password = password;
    this.sealer = new Sealer(password);
  }

  /** Gives the current key, followed by the keys that it replaced. The list is empty if no key was generated yet. */
  async existing(name: KeyName): Promise<KeyObject[]> {
    const path = pathOf(name);
    const stored = await this.#storage.read(path);
    if (!stored) return [];

    return readRecord(path, stored.record).keys.map(({ private_key: pem }) => {
      const key = decryptKey(pem, this.#password());
      if (key) return key;
      throw new UserError(
        `The key ${path} does not open with this node's password. ` +
          'Give every node the [keystore] password that the site had when the key was made.',
      );
    });
  }

  async privateKey(name: KeyName): Promise<KeyObject> {
    const [key] = await this.existing(name);
    if (key) return key;

    const generated = this.#generating.then(() => this.#generate(name));
    this.#generating = generated.catch(() => undefined);
    await generated;
    return this.privateKey(name);
  }

  /** Gives the public key: as PEM for secrets, and as a line of `authorized_keys` for SSH. */
  async publicKey(name: KeyName): Promise<string> {
    const key = createPublicKey(await this.privateKey(name));
    return name.kind === 'secrets' ? key.export({ type: 'spki', format: 'pem' }).toString() : sshLine(key);
  }

  /** If two nodes generate the same key at once, one write fails, and both nodes use the key that was stored. */
  async #generate(name: KeyName): Promise<void> {
    const password = this.#password();
    if (await this.#storage.read(pathOf(name))) return;

    const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: BITS[name.kind] });
    const created = Math.floor(Date.now() / 1000);
    const keys = [{ version: 0, created, private_key: encryptKey(privateKey, password) }];
    await this.#storage.write(pathOf(name), { schema: 1, keys }, 0);
  }
}

export function readRecord(path: string, stored: unknown): KeyRecord {
  const record = keyRecord.safeParse(stored).data;
  if (record) return record;
  throw new UserError(`This release cannot read the key ${path}. Run the newer release that wrote it.`);
}

/** Encodes a public key for SSH, as RFC 4253 describes in section 6.6. */
function sshLine(key: KeyObject): string {
  const { e = '', n = '' } = key.export({ format: 'jwk' });
  const numbers = [e, n].map((text) => {
    const bytes = Buffer.from(text, 'base64url');
    return (bytes[0] ?? 0) < 0x80 ? bytes : Buffer.concat([Buffer.of(0), bytes]);
  });

  const fields = [Buffer.from('ssh-rsa'), ...numbers].flatMap((bytes) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(bytes.length);
    return [length, bytes];
  });
  return `ssh-rsa ${Buffer.concat(fields).toString('base64')}\n`;
}
