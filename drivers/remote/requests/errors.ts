/** The ways in which a request to a forge fails. Each error's kind is a first guess, which `diagnose` corrects. */
import { ClassedError, failureOf, Unavailable, type Failure } from '../../../model/faults/failure.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';

/** Matches a 403 reply that blames the credential rather than the request. */
const CREDENTIAL_WORDS =
  /not accessible by|insufficient.scope|required scope|SAML|IP allow list|suspended|(been|is) blocked|expired|revoked/i;

/** The forge has not answered, or has answered that it has failed. */
export class NoAnswer extends ClassedError {
  override name = 'NoAnswer';

  constructor(reason: string, retryAfterMs?: number) {
    super({ kind: 'passing', reason, ...(retryAfterMs !== undefined && { retryAfterMs }) });
  }
}

/** The forge understood the request and refused it. */
export class Refusal extends ClassedError {
  override name = 'Refusal';
  readonly status: number;
  /** The forge's own explanation. */
  readonly words: string;

  constructor(request: string, status: number, words: string, failure?: Failure) {
    const reason = `${request} was answered with ${status}: ${words}`;
    super(failure ?? { kind: kindOf(request, status), reason });
    this.status = status;
    this.words = words;
  }
}

/** The forge rejects the credential. An operator can correct that while the work waits. */
export class CredentialRefused extends Refusal {
  override name = 'CredentialRefused';

  /** `credential` names the setting that holds the rejected credential. */
  constructor(request: string, status: number, words: string, credential: string) {
    const answer = `${status} ${words}`.trim();
    const reason = `The forge refuses this connection's credential, ${credential} (${answer}). Correct it.`;
    super(request, status, words, { kind: 'passing', reason });
  }
}

/** The forge is healthy, but one change or project is not ready yet. The thrower must limit how long it does so. */
export class NotYet extends ClassedError {
  override name = 'NotYet';

  constructor(reason: string) {
    super({ kind: 'passing', reason });
  }
}

/** A failure that holds up all the work of its connection. */
export class Outage extends ClassedError {
  override name = 'Outage';

  constructor(failure: Failure, options?: ErrorOptions) {
    super({ ...failure, kind: 'passing' }, options);
  }
}

/** Returns the error for an unsuccessful reply. If the request writes, `request` must begin with its method. */
export function errorFor(
  request: string,
  { status, headers }: Pick<Response, 'status' | 'headers'>,
  text: string,
  credential: string,
): ClassedError {
  const words = clip(text.replace(/\s+/g, ' ').trim(), MAX_LINE_LENGTH);
  const pauseMs = retryAfterMs(headers.get('retry-after'));

  if (status === 429) return new Unavailable('The forge limits the rate of requests.', pauseMs);
  if (status === 408 || status >= 500) return new NoAnswer(`The forge answers with ${status}.`, pauseMs);

  // A forge also answers a write with 403 when its rules forbid just this one action.
  const isOfCredential =
    status === 401 || (status === 403 && (!isWrite(request) || CREDENTIAL_WORDS.test(words)));
  return isOfCredential
    ? new CredentialRefused(request, status, words, credential)
    : new Refusal(request, status, words);
}

/** Puts a sentence before the failure's reason. An outage concerns all work, so it is returned unchanged. */
export function withContext(sentence: string, error: unknown): unknown {
  if (error instanceof Outage) return error;

  const { kind, reason } = failureOf(error);
  return new ClassedError({ kind, reason: `${sentence} ${reason}` });
}

/** True if the forge refused the request itself. A 404 does not count, since its object may only be hidden. */
export function isRequestRefusal(error: unknown): error is Refusal {
  return error instanceof Refusal && !(error instanceof CredentialRefused) && error.status !== 404;
}

export function hasStatus(error: unknown, ...statuses: readonly number[]): error is Refusal {
  return error instanceof Refusal && statuses.includes(error.status);
}

/** Returns a `catch` handler that turns a refusal with one of these statuses into undefined. */
export function ignoring(...statuses: readonly number[]): (error: unknown) => undefined {
  return (error) => {
    if (hasStatus(error, ...statuses)) return undefined;
    throw error;
  };
}

/** Parses a `Retry-After` header, which holds a number of seconds or a date. */
export function retryAfterMs(header: string | null | undefined): number | undefined {
  if (!header) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

/** A forge also answers 403 or 404 for something that it hides for a while, so those never count as lasting. */
function kindOf(request: string, status: number): Failure['kind'] {
  return isWrite(request) && status !== 403 && status !== 404 ? 'lasting' : 'unclear';
}

function isWrite(request: string): boolean {
  return /^(POST|PUT|PATCH|DELETE|gerrit review)\b/.test(request);
}
