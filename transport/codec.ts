import { Packr } from 'msgpackr';

import type { Blobs } from '../runtime/worker.ts';

/** The version of everything that is stored: records, messages, leases and blobs. */
export const FORMAT_VERSION = 1;

/** The bytes are not a value of ours, and never will be. */
export class Unreadable extends Error {
  override name = 'Unreadable';
}

type Stored = { readonly format: number } & ({ readonly value: unknown } | { readonly blob: string });

// Plain msgpack, without this library's record extension, so that any other can read it.
const packer = new Packr({ useRecords: false, variableMapSize: true });

export function encode(value: unknown): Uint8Array {
  return packer.pack({ format: FORMAT_VERSION, value } satisfies Stored);
}

export function decode(bytes: Uint8Array): unknown {
  const stored = unwrap(bytes);
  if (!('value' in stored)) throw new Unreadable('A stored value is only a pointer to a blob.');
  return stored.value;
}

function unwrap(bytes: Uint8Array): Stored {
  let stored: unknown;
  try {
    stored = packer.unpack(bytes);
  } catch (cause) {
    throw new Unreadable('A stored value is not msgpack.', { cause });
  }

  if (
    typeof stored !== 'object' ||
    stored === null ||
    !('format' in stored) ||
    typeof stored.format !== 'number'
  ) {
    throw new Unreadable('A stored value has no format version.');
  }
  if (stored.format > FORMAT_VERSION) {
    throw new Error(
      `The store holds data of format ${stored.format}, and this release reads up to ${FORMAT_VERSION}. ` +
        'Run the newer release that wrote it.',
    );
  }
  return stored as Stored;
}

/** Encodes values for NATS messages. One that is too large goes to a blob first, and the message points to it. */
export class Payloads {
  readonly #blobs: Blobs;
  readonly #maxBytes: number;

  constructor(blobs: Blobs, maxBytes: number) {
    this.#blobs = blobs;
    this.#maxBytes = maxBytes;
  }

  async encode(value: unknown): Promise<Uint8Array> {
    const bytes = encode(value);
    if (bytes.length <= this.#maxBytes) return bytes;
    return packer.pack({ format: FORMAT_VERSION, blob: await this.#blobs.put(value) } satisfies Stored);
  }

  async decode<Value>(bytes: Uint8Array): Promise<Value> {
    const stored = unwrap(bytes);
    return 'blob' in stored ? this.#blobs.get<Value>(stored.blob) : (stored.value as Value);
  }
}
