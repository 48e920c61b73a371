/** Between threads an error loses its class and its code, so it crosses as a `Failure`. */
import { UserError } from '../../model/faults/errors.ts';
import { ClassedError, failureOf, type Failure } from '../../model/faults/failure.ts';
import type { ThreadCodec } from '../../threads/thread.ts';

/** birpc puts what a call has thrown in `e`. */
interface Packet<Thrown> {
  readonly e?: Thrown;
}

/** Both ends of the freezer's thread use this codec. */
export const FAILURE_CODEC: ThreadCodec = {
  serialize: (packet: Packet<unknown>): Packet<Failure> =>
    packet.e === undefined ? { ...packet, e: undefined } : { ...packet, e: failureOf(packet.e) },
  deserialize: (packet: Packet<Failure>): Packet<unknown> =>
    packet.e === undefined ? packet : { ...packet, e: errorOf(packet.e) },
};

function errorOf(failure: Failure): Error {
  return failure.kind === 'lasting' ? new UserError(failure.reason) : new ClassedError(failure);
}
