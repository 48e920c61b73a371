/** Leads webhooks from the web port, through their drivers, to the actors of their connections. */
import { once } from 'node:events';
import { connectionAt } from '../../actors/addresses.ts';
import type { WebhookReceiver, WebhookReceivers } from '../../web/api/webhooks.ts';
import type { NodeParts } from '../parts.ts';

/** Forges wait ten seconds for an answer, and should get a refusal before that. */
const STORE_TIMEOUT_MS = 7000;

export function webhookReceivers({ sources, runtime, log }: NodeParts): WebhookReceivers {
  const receivers = new Map<string, WebhookReceiver>();

  for (const [name, source] of sources) {
    const read = source.readWebhook?.bind(source);
    if (!read) continue;

    receivers.set(name, async (headers, body) => {
      const verdict = read(headers, body);
      if ('reason' in verdict) log.warn({ connection: name }, `A webhook was refused. ${verdict.reason}`);
      if (verdict.outcome !== 'accepted') return verdict;

      const message = { type: 'delivered', delivery: verdict.delivery } as const;
      const signal = AbortSignal.timeout(STORE_TIMEOUT_MS);
      const options = { from: 'webhook', id: `webhook-${verdict.id}`, mayWait: true, signal };

      const stored = runtime.post(connectionAt(name), message, options).then(() => true);
      const isStored = await Promise.race([stored, once(signal, 'abort').then(() => false)]).catch(
        () => false,
      );
      return { outcome: isStored ? 'stored' : 'unstored' };
    });
  }
  return receivers;
}
