/** Leads webhooks from the web port, through their drivers, to the actors of their connections. */
import { connectionAt } from '../../actors/addresses.ts';
import type { WebhookReceiver, WebhookReceivers } from '../../web/api/webhooks.ts';
import type { NodeParts } from './parts.ts';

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
      await runtime.post(connectionAt(name), message, { from: 'webhook', id: `webhook-${verdict.id}` });
      return { outcome: 'stored' };
    });
  }
  return receivers;
}
