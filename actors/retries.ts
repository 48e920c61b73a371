/** The retry policy, for the actors that try work again themselves. */
import { RetryPolicy } from '../model/faults/retry-policy.ts';

export const RETRY_POLICY = new RetryPolicy();

const MAX_REST_MS = 5 * 60_000;

/**
 * The least pause before a try that costs more than a request, such as a build. It is a tenth of the time for
 * which the fault has lasted, so that a long outage is not met by four tries a minute.
 */
export function restAfter(failingForMs: number): number {
  return Math.min(Math.floor(failingForMs / 10), MAX_REST_MS);
}
