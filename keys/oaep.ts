/** Implements `!encrypted/pkcs1-oaep`: RSA-OAEP with SHA-1, OpenSSL's default. A long value is split into chunks. */
import { constants, privateDecrypt, publicEncrypt, type KeyObject } from 'node:crypto';

const OAEP = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha1' };
const PADDING_BYTES = 42;

/** Encrypts text into Base64 chunks. No character is split, so each chunk also decrypts to valid text on its own. */
export function encryptText(key: KeyObject, text: string): string[] {
  const room = (key.asymmetricKeyDetails?.modulusLength ?? 0) / 8 - PADDING_BYTES;
  const chunks: string[] = [];
  let rest = text;

  do {
    const bytes = new Uint8Array(room);
    const { read, written } = new TextEncoder().encodeInto(rest, bytes);
    chunks.push(publicEncrypt({ key, ...OAEP }, bytes.subarray(0, written)).toString('base64'));
    rest = rest.slice(read);
  } while (rest !== '');
  return chunks;
}

/** Resolves to undefined if the value was encrypted for a different key. */
export async function decryptText(key: KeyObject, chunks: readonly string[]): Promise<string | undefined> {
  const parts: Buffer[] = [];

  for (const chunk of chunks) {
    try {
      parts.push(privateDecrypt({ key, ...OAEP }, Buffer.from(chunk, 'base64')));
    } catch {
      return undefined;
    }
    // Each chunk takes milliseconds and a value may have many, so other work gets a turn in between.
    await new Promise(setImmediate);
  }
  return Buffer.concat(parts).toString();
}
