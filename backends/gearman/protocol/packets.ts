/** Gearman's wire format: binary packets, and between them the lines of its administrative protocol. */

export const MAX_PACKET_BYTES = 4 * 2 ** 20;
export const MAX_LINE_BYTES = 8192;

const HEADER_BYTES = 12;
const MAGIC = { request: '\0REQ', response: '\0RES' };

/** The number of each type, and how many arguments it has. Only the last may hold a zero byte. */
export const TYPES = {
  CAN_DO: [1, 1],
  CANT_DO: [2, 1],
  RESET_ABILITIES: [3, 0],
  PRE_SLEEP: [4, 0],
  NOOP: [6, 0],
  SUBMIT_JOB: [7, 3],
  JOB_CREATED: [8, 1],
  GRAB_JOB: [9, 0],
  NO_JOB: [10, 0],
  JOB_ASSIGN: [11, 3],
  WORK_STATUS: [12, 3],
  WORK_COMPLETE: [13, 2],
  WORK_FAIL: [14, 1],
  GET_STATUS: [15, 1],
  ECHO_REQ: [16, 1],
  ECHO_RES: [17, 1],
  SUBMIT_JOB_BG: [18, 3],
  ERROR: [19, 2],
  STATUS_RES: [20, 5],
  SUBMIT_JOB_HIGH: [21, 3],
  SET_CLIENT_ID: [22, 1],
  CAN_DO_TIMEOUT: [23, 2],
  ALL_YOURS: [24, 0],
  WORK_EXCEPTION: [25, 2],
  OPTION_REQ: [26, 1],
  OPTION_RES: [27, 1],
  WORK_DATA: [28, 2],
  WORK_WARNING: [29, 2],
  GRAB_JOB_UNIQ: [30, 0],
  JOB_ASSIGN_UNIQ: [31, 4],
  SUBMIT_JOB_HIGH_BG: [32, 3],
  SUBMIT_JOB_LOW: [33, 3],
  SUBMIT_JOB_LOW_BG: [34, 3],
  GRAB_JOB_ALL: [39, 0],
  /** Zuul v2's own: many functions at once, with zero bytes between them. */
  MASS_DO: [101, 1],
} as const;

export type PacketType = keyof typeof TYPES;
export type Direction = keyof typeof MAGIC;

export interface GearmanPacket {
  readonly type: PacketType;
  readonly args: readonly Buffer[];
}

/** A frame is a binary packet, or a line of the administrative protocol without its line ending. */
export type Frame = GearmanPacket | string;

/** After this error, nothing more on the connection can be trusted. */
export class ProtocolError extends Error {}

const BY_NUMBER = new Map<number, PacketType>(
  (Object.keys(TYPES) as PacketType[]).map((type) => [TYPES[type][0], type]),
);
const ZERO = Buffer.alloc(1);

export function encodePacket(
  direction: Direction,
  type: PacketType,
  args: readonly (Buffer | string)[],
): Buffer {
  const parts = args.flatMap((arg, index) => [...(index > 0 ? [ZERO] : []), Buffer.from(arg)]);
  const packet = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...parts]);

  packet.write(MAGIC[direction], 'latin1');
  packet.writeUInt32BE(TYPES[type][0], 4);
  packet.writeUInt32BE(packet.length - HEADER_BYTES, 8);
  return packet;
}

/** Takes a stream in pieces of any size. It holds no more than one frame and one piece. */
export class FrameReader {
  readonly #direction: Direction;
  #pieces: Buffer[] = [];
  #held = 0;
  /** Until this many bytes have come, there is no point in joining the pieces. */
  #needed = 1;

  constructor(direction: Direction) {
    this.#direction = direction;
  }

  /** @throws ProtocolError, after the frames that come before the fault. */
  *read(piece: Buffer): Generator<Frame> {
    this.#pieces.push(piece);
    this.#held += piece.length;
    if (this.#held < this.#needed) return;

    let bytes = Buffer.concat(this.#pieces);
    for (;;) {
      const length = bytes[0] === 0 ? this.#packetLength(bytes) : lineLength(bytes);
      [this.#pieces, this.#held, this.#needed] = [[bytes], bytes.length, length];
      if (bytes.length < length) return;

      yield frameOf(bytes.subarray(0, length));
      bytes = bytes.subarray(length);
    }
  }

  #packetLength(bytes: Buffer): number {
    if (bytes.length < HEADER_BYTES) return HEADER_BYTES;

    if (bytes.toString('latin1', 0, 4) !== MAGIC[this.#direction])
      throw new ProtocolError(`A packet does not begin as a ${this.#direction} does.`);
    if (bytes.readUInt32BE(8) > MAX_PACKET_BYTES)
      throw new ProtocolError(`A packet has more than ${MAX_PACKET_BYTES} bytes.`);
    return HEADER_BYTES + bytes.readUInt32BE(8);
  }
}

/** The length of the next frame. For a line that has not ended, that is one more byte than there are. */
function lineLength(bytes: Buffer): number {
  const end = bytes.indexOf('\n');
  if ((end < 0 ? bytes.length : end) > MAX_LINE_BYTES)
    throw new ProtocolError(`A line has more than ${MAX_LINE_BYTES} bytes.`);
  return (end < 0 ? bytes.length : end) + 1;
}

function frameOf(bytes: Buffer): Frame {
  if (bytes[0] !== 0) return bytes.toString().replace(/\r?\n$/, '');

  const type = BY_NUMBER.get(bytes.readUInt32BE(4));
  if (!type) throw new ProtocolError(`A packet has the unknown type ${bytes.readUInt32BE(4)}.`);

  const args: Buffer[] = [];
  let rest = bytes.subarray(HEADER_BYTES);
  for (let left = TYPES[type][1]; left > 0; left--) {
    const zero = left > 1 ? rest.indexOf(0) : -1;
    // Some workers leave out the zero byte before a last argument that is empty.
    if (zero < 0 && left > 2) throw new ProtocolError(`A packet of the type ${type} lacks arguments.`);

    // The argument is copied, or a job that waits would keep all the bytes that came with it.
    args.push(Buffer.from(zero < 0 ? rest : rest.subarray(0, zero)));
    rest = rest.subarray(zero < 0 ? rest.length : zero + 1);
  }
  return { type, args };
}
