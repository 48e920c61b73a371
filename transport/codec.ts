import { Packr } from 'msgpackr';

import { UserError } from '../model/faults/errors.ts';
import { ClassedError } from '../model/faults/failure.ts';
import type { Blobs } from '../runtime/worker.ts';

/** The newest format that this release reads. Journals and packets, which only schedulers read, are written in it. */
export const FORMAT_VERSION = 5;

/**
 * The format of all else: requests, answers, blobs, keys, leases and history. Those have only gained optional fields
 * since this format, so the executors, mergers and web nodes of any later release can work beside this one.
 */
export const SHARED_FORMAT = 1;

/** Thrown for bytes that are not a stored value, so that reading them again cannot help. */
export class Unreadable extends ClassedError {
  override name = 'Unreadable';

  constructor(reason: string, options?: ErrorOptions) {
    super({ kind: 'lasting', reason }, options);
  }
}

/** A node that meets this error must end, since all that it could do with the store would be a guess. */
export class NewerFormat extends UserError {
  override name = 'NewerFormat';

  constructor(format: number | string) {
    super(
      `The store holds data of format ${format}, and this release reads up to ${FORMAT_VERSION}. ` +
        'Run the newer release that wrote it.',
    );
  }
}

export interface Versioned<Value> {
  readonly format: number;
  readonly value: Value;
}

interface Pointer {
  readonly format: number;
  readonly blob: string;
  /** Enough of the value to say what has been lost, should its blob go missing. */
  readonly outline?: unknown;
}

type Stored = Versioned<unknown> | Pointer;

// Values are plain msgpack, without this library's record extension, so that any other library can read them.
const packer = new Packr({ useRecords: false, variableMapSize: true });

export function encode(value: unknown, format: number = SHARED_FORMAT): Uint8Array {
  return packer.pack({ format, value } satisfies Stored);
}

export function decode(bytes: Uint8Array): unknown {
  return decodeVersioned(bytes).value;
}

export function decodeVersioned(bytes: Uint8Array): Versioned<unknown> {
  const stored = unwrap(bytes);
  if (!('value' in stored)) throw new Unreadable('A stored value is only a pointer to a blob.');
  return stored;
}

export function outlineIn(bytes: Uint8Array): unknown {
  const stored = unwrap(bytes);
  return 'blob' in stored ? stored.outline : undefined;
}

function unwrap(bytes: Uint8Array): Stored {
  let stored: unknown;
  try {
    stored = packer.unpack(bytes);
  } catch (cause) {
    throw new Unreadable('A stored value is not msgpack.', { cause });
  }

  const format = (stored as { format?: unknown } | null | undefined)?.format;
  if (typeof format !== 'number') throw new Unreadable('A stored value has no format version.');
  if (format > FORMAT_VERSION) throw new NewerFormat(format);
  return stored as Stored;
}

/** Encodes values for NATS messages. A value that is too large goes to a blob first, and the message points to it. */
export class Payloads {
  readonly #blobs: Blobs;
  readonly #maxBytes: number;

  constructor(blobs: Blobs, maxBytes: number) {
    this.#blobs = blobs;
    this.#maxBytes = maxBytes;
  }

  async encode(value: unknown, format: number = SHARED_FORMAT, outline?: () => unknown): Promise<Uint8Array> {
    const bytes = encode(value, format);
    if (bytes.length <= this.#maxBytes) return bytes;
    return packer.pack({ format, blob: await this.#blobs.put(value), outline: outline?.() } satisfies Stored);
  }

  async decode<Value>(bytes: Uint8Array): Promise<Versioned<Value>> {
    const stored = unwrap(bytes);
    const value = 'blob' in stored ? await this.#blobs.get<Value>(stored.blob) : (stored.value as Value);
    return { format: stored.format, value };
  }
}
