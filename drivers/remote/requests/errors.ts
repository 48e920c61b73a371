/** The ways in which a request to a forge fails. Each has the kind that it has at first sight, which `diagnose` corrects. */
import {
  ClassedError,
  failureOf,
  Unavailable,
  type Failure,
  type FailureKind,
} from '../../../model/faults/failure.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';

/** What a forge says with 403 when the credential is at fault, and not the request. */
const CREDENTIAL_WORDS =
  /not accessible by|insufficient.scope|SAML|IP allow list|suspended|(been|is) blocked|expired|revoked/i;

/** The forge has not answered, or has answered that it has failed. */
export class NoAnswer extends ClassedError {
  override name = 'NoAnswer';

  constructor(reason: string, retryAfterMs?: number) {
    super({ kind: 'passing', reason, ...(retryAfterMs !== undefined && { retryAfterMs }) });
  }
}

/** The forge has understood, and said no. */
export class Refusal extends ClassedError {
  override name = 'Refusal';
  readonly status: number;
  /** The forge's own words. */
  readonly words: string;

  constructor(request: string, status: number, words: string, failure?: Failure) {
    super(
      failure ?? {
        kind: kindOf(request, status),
        reason: `${request} was answered with ${status}: ${words}`,
      },
    );
    this.status = status;
    this.words = words;
  }
}

/** The forge does not take the credential. It can be put right while the work waits. */
export class CredentialRefused extends Refusal {
  override name = 'CredentialRefused';

  /** `credential` names the setting that holds it. */
  constructor(request: string, status: number, words: string, credential: string) {
    const answer = `${status} ${words}`.trim();
    const reason = `The forge refuses this connection's credential, ${credential} (${answer}). Correct it.`;
    super(request, status, words, { kind: 'passing', reason });
  }
}

/** The forge is well, and one change or project is not ready yet. Whoever throws this must stop doing so in time. */
export class NotYet extends ClassedError {
  override name = 'NotYet';

  constructor(reason: string) {
    super({ kind: 'passing', reason });
  }
}

/** The failure holds up all the work of its connection. */
export class Outage extends ClassedError {
  override name = 'Outage';

  constructor(failure: Failure, options?: ErrorOptions) {
    super({ ...failure, kind: 'passing' }, options);
  }
}

/** The error for a reply that is not a success. `request` begins with its method if it writes. */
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

  // To a write, 403 is also how a forge says that its rules forbid this one thing.
  const isOfCredential =
    status === 401 || (status === 403 && (!isWrite(request) || CREDENTIAL_WORDS.test(words)));
  return isOfCredential
    ? new CredentialRefused(request, status, words, credential)
    : new Refusal(request, status, words);
}

/** The same failure, with a sentence before its reason. An outage concerns everything, and stays as it is. */
export function concerning(sentence: string, error: unknown): unknown {
  if (error instanceof Outage) return error;

  const { kind, reason } = failureOf(error);
  return new ClassedError({ kind, reason: `${sentence} ${reason}` });
}

/** True if the forge has refused what was asked, and not who asked. */
export function isVerdict(error: unknown): error is Refusal {
  return error instanceof Refusal && !(error instanceof CredentialRefused);
}

export function hasStatus(error: unknown, ...statuses: readonly number[]): error is Refusal {
  return error instanceof Refusal && statuses.includes(error.status);
}

/** For `catch`: gives nothing in place of a refusal with one of these statuses. */
export function ignoring(...statuses: readonly number[]): (error: unknown) => undefined {
  return (error) => {
    if (hasStatus(error, ...statuses)) return undefined;
    throw error;
  };
}

/** A `Retry-After` header, which is a number of seconds or a date. */
export function retryAfterMs(header: string | null | undefined): number | undefined {
  if (!header) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

/** A forge also answers 403 and 404 for what it hides for a while, so those are never known to last. */
function kindOf(request: string, status: number): FailureKind {
  return isWrite(request) && status !== 403 && status !== 404 ? 'lasting' : 'unclear';
}

function isWrite(request: string): boolean {
  return /^(POST|PUT|PATCH|DELETE|gerrit review)\b/.test(request);
}
