import { z } from 'zod';
import { Refusal } from './http.ts';
import { retryAfterMs, Unavailable } from './patience.ts';
import { clip, MAX_LINE_LENGTH } from '../change-text.ts';

export const commitId = z.string().regex(/^[0-9a-f]{40}$/, 'Expected the id of a commit');

/** The error for a reply that is not a success. A bad credential is waited out too: nothing else could work. */
export function errorFor(
  request: string,
  { status, headers }: Pick<Response, 'status' | 'headers'>,
  words: string,
): Error {
  const reason = clip(words.replace(/\s+/g, ' ').trim(), MAX_LINE_LENGTH);

  if (status === 401)
    return new Unavailable(`The forge refuses this connection's credentials (401). Correct them.`);
  if (status === 429)
    return new Unavailable(
      'The forge limits the rate of requests.',
      retryAfterMs(headers.get('retry-after')),
    );
  if (status === 408 || status >= 500) {
    return new Unavailable(`The forge answers with ${status}.`, retryAfterMs(headers.get('retry-after')));
  }
  return new Refusal(request, status, reason);
}
