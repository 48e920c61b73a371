/** Octokit's errors hold the request with its credential, so none of them leaves the client. */
import { z } from 'zod';

import { messageOf } from '../../../model/faults/errors.ts';
import { ClassedError, Unavailable } from '../../../model/faults/failure.ts';
import { errorFor, NoAnswer, retryAfterMs } from '../../remote/requests/errors.ts';

/** What GitHub asks for where it names no time. */
const SECONDARY_LIMIT_MS = 60_000;

const headers = z.record(z.string(), z.coerce.string());

const wording = z.object({ message: z.string(), errors: z.json().optional() });

/** A merge in the background has its words under `details`. */
const restFailure = z.object({
  response: z.object({
    status: z.number(),
    headers,
    data: z
      .union([wording, z.object({ details: wording }).transform(({ details }) => details)])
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
export function translate(request: string, error: unknown, credential: string): Error {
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
  return errorFor(
    request,
    reply,
    `${data.message} ${data.errors ? JSON.stringify(data.errors) : ''}`,
    credential,
  );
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
