/** The parts of reading a webhook that do not depend on the forge. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';

import { firstIssue } from '../remote/requests/http.ts';
import type { WebhookVerdict } from '../source.ts';
import { encodeDelivery, type Delivery } from './delivery.ts';

export const changeNumber = z.number().int().positive();
export const shortText = z.string().max(1024);
export const refName = shortText.regex(/^refs\/[^\s\p{Cc}]+$/u, 'Expected the full name of a ref');

/** It becomes a part of URLs, so no step of it may lead upwards. */
export const PROJECT_NAME = /^(?!.*(^|\/)\.\.?(\/|$))[\w.+-]+(\/[\w.+-]+)+$/;
export const projectName = shortText.regex(PROJECT_NAME, 'Expected the full name of a project');

/** Takes the same time however much of the secret is right. */
export function isSameSecret(given: string, expected: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(given), hash(expected));
}

/** For a webhook that is known to be genuine. `read` parses with zod, and gives nothing for an idle event. */
export function verdictOn(
  id: string,
  json: () => string,
  read: (payload: unknown) => Delivery | undefined,
): WebhookVerdict {
  try {
    const delivery = read(JSON.parse(json()));
    if (!delivery) return { outcome: 'ignored' };

    // The id goes into message headers, so the sender chooses neither its length nor its letters.
    const safeId = createHash('sha256').update(id).digest('hex').slice(0, 32);
    return { outcome: 'accepted', id: safeId, delivery: encodeDelivery(delivery) };
  } catch (error) {
    if (error instanceof SyntaxError) {
      return {
        outcome: 'malformed',
        reason: 'Its body is not JSON. Set its content type to application/json.',
      };
    }
    if (!(error instanceof z.ZodError)) throw error;
    return { outcome: 'malformed', reason: `Its body is not that of such an event: ${firstIssue(error)}` };
  }
}
