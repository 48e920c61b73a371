/** The one place that says whether a failure will pass. `RetryPolicy` says what is done about it. */
import { codeOf, messageOf, UserError } from './errors.ts';

/**
 * - `passing`: something that the work relies on is out, such as a disk, a server or a credential.
 * - `lasting`: the work itself is at fault, and would fail in the same way again.
 * - `unclear`: it could be either. It counts as lasting once a few tries have failed.
 */
export type FailureKind = 'passing' | 'unclear' | 'lasting';

/** A failure as plain data, which can be stored, or sent to another thread. */
export interface Failure {
  readonly kind: FailureKind;
  /** The status shows this, so it holds no credential. */
  readonly reason: string;
  /** How long the other side has asked to be left alone. */
  readonly retryAfterMs?: number;
}

/** An error whose thrower knows its kind. */
export class ClassedError extends Error {
  override name = 'ClassedError';
  readonly failure: Failure;

  constructor(failure: Failure, options?: ErrorOptions) {
    super(failure.reason, options);
    this.failure = failure;
  }
}

/** Says that something which the work relies on is out for now. */
export class Unavailable extends ClassedError {
  override name = 'Unavailable';

  constructor(reason: string, retryAfterMs?: number) {
    super({ kind: 'passing', reason, ...(retryAfterMs !== undefined && { retryAfterMs }) });
  }
}

/** Codes of the system, of NATS and of SQLite that speak of the machine or the network, and not of the work. */
const PASSING_CODES = new Set([
  ...['ENOSPC', 'EDQUOT', 'EROFS', 'EIO', 'ESTALE', 'ENODEV', 'ENOTCONN'],
  ...['EMFILE', 'ENFILE', 'ENOMEM', 'EAGAIN', 'EBUSY'],
  ...['ECONNREFUSED', 'ECONNRESET', 'ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH', 'ENETDOWN', 'EAI_AGAIN'],
  ...['TIMEOUT', 'DISCONNECT', '503'],
  ...['SQLITE_FULL', 'SQLITE_BUSY', 'SQLITE_IOERR'],
]);

/** The same faults, in the words of a program such as git, which gives no code. */
const PASSING_WORDS = [
  'no space left on device',
  'out of diskspace',
  'disk quota exceeded',
  'read-only file system',
  'input/output error',
  'stale file handle',
  'transport endpoint is not connected',
  'too many open files',
  'cannot allocate memory',
  'resource temporarily unavailable',
];

/** Errors may name each other as their cause, so the chain is followed only this far. */
const MAX_CAUSES = 5;

/** Classes whatever was thrown. */
export function failureOf(error: unknown): Failure {
  const reason = messageOf(error);

  for (const link of causesOf(error)) {
    if (link instanceof ClassedError) return { ...link.failure, reason };
    if (isOutage(link)) return { kind: 'passing', reason };
  }
  return { kind: error instanceof UserError ? 'lasting' : 'unclear', reason };
}

/** The failure in a worker's answer. A node of an earlier release sends only the reason. */
export function failureIn({
  failure,
  reason,
}: {
  readonly failure?: Failure;
  readonly reason: string;
}): Failure {
  return failure ?? failureOf(new Error(reason));
}

export function willPass(error: unknown): boolean {
  return failureOf(error).kind === 'passing';
}

/** The error itself, and then what caused it. */
function causesOf(error: unknown): unknown[] {
  const chain = [error];
  for (
    let link = error;
    link instanceof Error && link.cause && chain.length < MAX_CAUSES;
    link = link.cause
  ) {
    chain.push(link.cause);
  }
  return chain;
}

function isOutage(error: unknown): boolean {
  if (PASSING_CODES.has(codeOf(error) ?? '')) return true;

  // A user's mistake may quote the user's own text, which must not decide how long work waits.
  if (error instanceof UserError) return false;

  const text = messageOf(error).toLowerCase();
  return PASSING_WORDS.some((words) => text.includes(words));
}
