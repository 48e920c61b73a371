import { createCipheriv, createDecipheriv, randomBytes, scrypt } from 'node:crypto';

import { UserError } from '../model/faults/errors.ts';

const FORMAT = 'v1';
const CIPHER = 'aes-256-gcm';
const TAG = { authTagLength: 16 };

/** Encrypts the `secret_data` that one build passes to another, so that only the site's executors can read it. */
export class Sealer {
  readonly #password: () => string;
  #key: Promise<Buffer> | undefined;

  constructor(password: () => string) {
    this.#password = password;
  }

  /** The result opens only with the same `scope`, so a copy is useless to any other buildset. */
  async seal(text: string, scope: string): Promise<string> {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, await this.#derive(), nonce, TAG).setAAD(Buffer.from(scope));
    const body = Buffer.concat([cipher.update(text), cipher.final()]);

    const parts = [nonce, body, cipher.getAuthTag()].map((part) => part.toString('base64url'));
    return [FORMAT, ...parts].join('.');
  }

  async open(sealed: string, scope: string): Promise<string> {
    const key = await this.#derive();
    const [format, ...parts] = sealed.split('.');
    const [nonce, body, tag] = parts.map((part) => Buffer.from(part, 'base64url'));

    try {
      if (format !== FORMAT || !nonce || !body || !tag) throw new Error('It has another format.');
      const decipher = createDecipheriv(CIPHER, key, nonce, TAG).setAAD(Buffer.from(scope)).setAuthTag(tag);
      return Buffer.concat([decipher.update(body), decipher.final()]).toString();
    } catch {
      throw new UserError(
        "A parent job's secret_data cannot be decrypted. Give every executor the same [keystore] password.",
      );
    }
  }

  #derive(): Promise<Buffer> {
    const password = this.#password();

    return (this.#key ??= new Promise((resolve, reject) => {
      scrypt(password, 'sluice secret_data', 32, (error, key) => (error ? reject(error) : resolve(key)));
    }));
  }
}
