import fc from 'fast-check';
import { expect, test } from 'vitest';

import {
  encodePacket,
  FrameReader,
  MAX_LINE_BYTES,
  MAX_PACKET_BYTES,
  ProtocolError,
  TYPES,
} from '../../backends/gearman/protocol/packets.ts';

const bytes = (min: number) => fc.uint8Array({ min, maxLength: 40 }).map((array) => Buffer.from(array));

const packet = fc.constantFrom(...Object.keys(TYPES)).chain((type) => {
  const args = Array.from({ length: TYPES[type][1] }, (_, index) =>
    bytes(index === TYPES[type][1] - 1 ? 0 : 1),
  );
  return fc.tuple(...args).map((given) => ({ type, args: given }));
});
const frames = fc.array(fc.oneof(packet, fc.string()));
const cuts = fc.array(fc.nat(30));

const wireOf = (all) =>
  Buffer.concat(
    all.map((frame) =>
      frame.type ? encodePacket('request', frame.type, frame.args) : Buffer.from(`${frame}\r\n`),
    ),
  );

/** All that it gives before the end or a fault, and the fault. */
function read(wire: Buffer, lengths: number[] = []) {
  const [reader, found] = [new FrameReader('request'), []];
  let at = 0;
  try {
    for (const length of [...lengths, wire.length])
      for (const frame of reader.read(wire.subarray(at, (at += length)))) found.push(frame);
    return { found };
  } catch (fault) {
    return { found, fault };
  }
}

test('frames are read as they were written, however the stream is cut', () => {
  fc.assert(
    fc.property(
      frames,
      cuts,
      (all, lengths) => void expect(read(wireOf(all), lengths)).toEqual({ found: all }),
    ),
    { seed: 1, numRuns: 500 },
  );
});

test('a stream that ends early gives only the frames that are whole', () => {
  const property = fc.property(frames, packet, fc.nat(), (all, last, cut) => {
    const more = wireOf([last]);
    expect(read(Buffer.concat([wireOf(all), more.subarray(0, cut % more.length)]))).toEqual({ found: all });
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test('a damaged stream gives frames or a protocol error, and the same however it is cut', () => {
  let faults = 0;
  const property = fc.property(
    frames,
    fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 }),
    cuts,
    (all, damage, lengths) => {
      const wire = wireOf(all);
      for (const [place, value] of damage) wire[place % wire.length] = value;

      const whole = read(wire);
      expect(read(wire, lengths)).toEqual(whole);
      if (whole.fault && ++faults) expect(whole.fault).toBeInstanceOf(ProtocolError);
    },
  );
  fc.assert(property, { seed: 3, numRuns: 2000 });
  expect(faults).toBeGreaterThan(200);
});

test('a packet has the bytes that the protocol gives it', () => {
  expect(encodePacket('response', 'WORK_DATA', ['H', 'x']).toString('hex')).toBe(
    '005245530000001c00000003480078',
  );
});

test('what is too large is refused from its header, before its body has come', () => {
  const header = encodePacket('request', 'ECHO_REQ', []);
  header.writeUInt32BE(MAX_PACKET_BYTES, 8);
  expect(read(header)).toEqual({ found: [] });

  header.writeUInt32BE(MAX_PACKET_BYTES + 1, 8);
  expect(read(header).fault).toBeInstanceOf(ProtocolError);
  expect(read(Buffer.alloc(MAX_LINE_BYTES + 1, 'a')).fault).toBeInstanceOf(ProtocolError);
});
