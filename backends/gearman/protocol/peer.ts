import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';

import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { GearmanTls } from '../settings.ts';
import { encodePacket, FrameReader, type Direction, type Frame, type PacketType } from './packets.ts';

/** A peer with this many unsent bytes waiting for it has stopped reading. */
const MAX_UNSENT_BYTES = 64 * 2 ** 20;
const KEEP_ALIVE_MS = 30_000;

/** The other end of a connection. Whatever goes wrong with it closes that connection, and no more. */
export class Peer {
  /** Resolves to what went wrong, if anything did. */
  readonly closed: Promise<string | undefined>;
  readonly address: string;
  readonly #socket: Socket;
  readonly #sends: Direction;

  constructor(socket: Socket, sends: Direction, onFrame: (frame: Frame) => void) {
    this.address = socket.remoteAddress ?? '-';
    this.#socket = socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
    this.#sends = sends;

    let fault: string | undefined;
    socket.on('error', (error) => (fault ??= error.message));
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(fault)));

    const reader = new FrameReader(sends === 'request' ? 'response' : 'request');
    socket.on('data', (piece: Buffer) => {
      try {
        for (const frame of reader.read(piece)) onFrame(frame);
      } catch (error) {
        this.close(messageOf(error));
      }
    });
  }

  send(type: PacketType, ...args: readonly (Buffer | string)[]): void {
    this.#write(encodePacket(this.#sends, type, args));
  }

  say(lines: readonly string[]): void {
    this.#write(`${lines.join('\n')}\n`);
  }

  close(fault?: string): void {
    this.#socket.destroy(fault === undefined ? undefined : new Error(fault));
  }

  #write(bytes: Buffer | string): void {
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.close('It does not read what it is sent.');
    else if (this.#socket.writable) this.#socket.write(bytes);
  }
}

export function readTls({ ca, cert, key }: GearmanTls, section: string): Record<keyof GearmanTls, Buffer> {
  try {
    return { ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key) };
  } catch (error) {
    throw new UserError(
      `A file named under [${section}] cannot be read: ${messageOf(error)}. Correct its path.`,
    );
  }
}
