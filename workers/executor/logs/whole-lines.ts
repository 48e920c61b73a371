const NEWLINE = 0x0a;

/** A longer line is handed on in pieces. */
const MAX_HELD_BYTES = 256 * 1024;

/** Regroups output so that each piece ends at the end of a line. */
export class WholeLines {
  #held: Buffer = Buffer.alloc(0);

  take(bytes: Buffer): Buffer {
    const all = this.#held.length > 0 ? Buffer.concat([this.#held, bytes]) : bytes;
    const whole = all.lastIndexOf(NEWLINE) + 1;
    const end = all.length - whole > MAX_HELD_BYTES ? all.length : whole;

    this.#held = all.subarray(end);
    return all.subarray(0, end);
  }

  rest(): Buffer {
    const rest = this.#held;
    this.#held = Buffer.alloc(0);
    return rest;
  }
}
