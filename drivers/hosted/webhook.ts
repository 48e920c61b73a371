/** The parts of reading a webhook that do not depend on the forge. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';

import { isTestRef } from '../../model/builds/test-branch.ts';
import { firstIssue } from '../remote/requests/http.ts';
import type { WebhookVerdict } from '../source.ts';
import { encodeDelivery, type Delivery, type Hint } from './delivery.ts';

/** Compares in constant time, so that timing does not reveal how much of the secret is right. */
export function isSameSecret(given: string, expected: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(given), hash(expected));
}

export function forged(reason: string): WebhookVerdict {
  return { outcome: 'forged', reason };
}

/** Judges a webhook that is known to be genuine. `read` parses with zod, and returns undefined to ignore the event. */
export function webhookVerdict(
  id: string,
  json: () => string,
  read: (payload: unknown) => Delivery | Hint | undefined,
): WebhookVerdict {
  try {
    const delivery = read(JSON.parse(json()));
    if (!delivery || (delivery.about === 'ref' && isTestRef(delivery.ref))) return { outcome: 'ignored' };

    // The id goes into message headers, so it is hashed: the sender controls neither its length nor its characters.
    const safeId = createHash('sha256').update(id).digest('hex').slice(0, 32);
    return { outcome: 'accepted', id: safeId, delivery: encodeDelivery(delivery) };
  } catch (error) {
    if (error instanceof SyntaxError) {
      const reason = 'Its body is not JSON. Set its content type to application/json.';
      return { outcome: 'malformed', reason };
    }
    if (!(error instanceof z.ZodError)) throw error;
    return { outcome: 'malformed', reason: `Its body is not that of such an event: ${firstIssue(error)}` };
  }
}
