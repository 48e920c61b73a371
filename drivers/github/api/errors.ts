/** Translates Octokit's errors. They hold the request with its credential, so none of them may leave the client. */
import { z } from 'zod';

import { messageOf } from '../../../model/faults/errors.ts';
import { ClassedError, Unavailable } from '../../../model/faults/failure.ts';
import { errorFor, NoAnswer, retryAfterMs } from '../../remote/requests/errors.ts';

/** The pause that GitHub expects when its reply names no time. */
const SECONDARY_LIMIT_MS = 60_000;

const headers = z.record(z.string(), z.coerce.string());

const errorBody = z.object({ message: z.string(), errors: z.json().optional() });

/** An asynchronous merge puts its error message under `details`. */
const restFailure = z.object({
  response: z.object({
    status: z.number(),
    headers,
    data: z
      .union([errorBody, z.object({ details: errorBody }).transform(({ details }) => details)])
      .catch({ message: '' }),
  }),
});

const graphqlFailure = z.object({
  headers,
  errors: z.array(z.object({ type: z.string().optional(), message: z.string() })),
});

/** The status that REST would have answered with, by the type of a GraphQL error. */
const GRAPHQL_STATUSES = new Map(
  Object.entries({ FORBIDDEN: 403, INSUFFICIENT_SCOPES: 403, NOT_FOUND: 404, SERVICE_UNAVAILABLE: 503 }),
);

/** `credential` names the setting with which the request was signed. */
export function translateError(request: string, error: unknown, credential: string): Error {
  const cause = error instanceof Error && error.cause instanceof ClassedError ? error.cause : error;
  if (cause instanceof ClassedError) return cause;

  const graphql = graphqlFailure.safeParse(error).data;
  if (graphql) {
    const words = graphql.errors.map(({ message }) => message).join(' ');
    const isLimited = graphql.errors.some(({ type }) => type?.startsWith('RATE_LIMIT'));
    if (isLimited) return rateLimit(new Headers(graphql.headers));
    if (/something went wrong/i.test(words)) return new NoAnswer('GitHub failed to answer a query.');

    const status = GRAPHQL_STATUSES.get(graphql.errors[0]?.type ?? '') ?? 422;
    return errorFor(request, { status, headers: new Headers() }, words, credential);
  }

  const response = restFailure.safeParse(error).data?.response;
  if (!response) return new Error(`${request} failed: ${messageOf(error)}`);

  const { status, data } = response;
  const reply = { status, headers: new Headers(response.headers) };
  if (isRateLimit(reply, data.message)) return rateLimit(reply.headers);
  const words = `${data.message} ${data.errors ? JSON.stringify(data.errors) : ''}`;
  return errorFor(request, reply, words, credential);
}

function isRateLimit({ status, headers }: Pick<Response, 'status' | 'headers'>, message: string): boolean {
  if (status === 429) return true;
  return status === 403 && (headers.has('retry-after') || /rate limit|abuse/i.test(message));
}

function rateLimit(headers: Headers): Unavailable {
  const askedMs = retryAfterMs(headers.get('retry-after'));
  if (askedMs !== undefined || headers.get('x-ratelimit-remaining') !== '0') {
    const reason = 'GitHub asks for a pause (its secondary rate limit).';
    return new Unavailable(reason, askedMs ?? SECONDARY_LIMIT_MS);
  }

  // The pause is measured by GitHub's clock, which may not agree with this machine's.
  const resetMs = 1000 * Number(headers.get('x-ratelimit-reset'));
  const nowMs = Date.parse(headers.get('date') ?? '') || Date.now();
  const pauseMs = resetMs - nowMs || SECONDARY_LIMIT_MS;
  return new Unavailable("GitHub's rate limit is used up until it is reset.", pauseMs);
}
