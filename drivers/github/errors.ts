/** Octokit's errors hold the request with its credential, so none of them leaves the client. */
import { z } from 'zod';

import { messageOf } from '../../model/errors.ts';
import { Refusal } from '../remote/http.ts';
import { retryAfterMs, Unavailable } from '../remote/patience.ts';
import { errorFor } from '../remote/replies.ts';

/** What GitHub asks for where it names no time. */
const SECONDARY_LIMIT_MS = 60_000;

const headers = z.record(z.string(), z.coerce.string());

const restFailure = z.object({
  response: z.object({
    status: z.number(),
    headers,
    data: z.object({ message: z.string(), errors: z.json().optional() }).catch({ message: '' }),
  }),
});

const graphqlFailure = z.object({
  headers,
  errors: z.array(z.object({ type: z.string().optional(), message: z.string() })),
});

export function translate(request: string, error: unknown): Error {
  const cause = error instanceof Error && error.cause instanceof Unavailable ? error.cause : error;
  if (cause instanceof Unavailable || cause instanceof Refusal) return cause;

  const graphql = graphqlFailure.safeParse(error).data;
  if (graphql) {
    const words = graphql.errors.map(({ message }) => message).join(' ');
    const isLimited = graphql.errors.some(({ type }) => type?.startsWith('RATE_LIMIT'));
    if (isLimited) return rateLimit(new Headers(graphql.headers));
    // Only a fault of GitHub's own has no type.
    return /something went wrong/i.test(words)
      ? new Unavailable('GitHub failed to answer a query.')
      : new Refusal(request, 422, words);
  }

  const response = restFailure.safeParse(error).data?.response;
  if (!response) return new Error(`${request} failed: ${messageOf(error)}`);

  const { status, data } = response;
  const reply = { status, headers: new Headers(response.headers) };
  if (isRateLimit(reply, data.message)) return rateLimit(reply.headers);
  return errorFor(request, reply, `${data.message} ${data.errors ? JSON.stringify(data.errors) : ''}`);
}

function isRateLimit({ status, headers }: Pick<Response, 'status' | 'headers'>, message: string): boolean {
  return (
    status === 429 || (status === 403 && (headers.has('retry-after') || /rate limit|abuse/i.test(message)))
  );
}

function rateLimit(headers: Headers): Unavailable {
  const askedMs = retryAfterMs(headers.get('retry-after'));
  if (askedMs !== undefined || headers.get('x-ratelimit-remaining') !== '0') {
    return new Unavailable(
      'GitHub asks for a pause (its secondary rate limit).',
      askedMs ?? SECONDARY_LIMIT_MS,
    );
  }

  // By GitHub's own clock, which this machine's may not agree with.
  const resetMs = 1000 * Number(headers.get('x-ratelimit-reset'));
  const nowMs = Date.parse(headers.get('date') ?? '') || Date.now();
  return new Unavailable(
    "GitHub's rate limit is used up until it is reset.",
    resetMs - nowMs || SECONDARY_LIMIT_MS,
  );
}
