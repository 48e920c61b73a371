/** The keys of a `[connection]` section that all forges of pull requests have. */
import type { ConnectionSettings } from '../../config/site/site.ts';
import { numberSetting, reconcileIntervalMs } from '../remote/settings.ts';

/** Says whether the connection takes webhooks, and how often it compares the forge with what it has seen. */
export function scheduleOf(connection: ConnectionSettings): { hasWebhooks: boolean; intervalMs: number } {
  const pollSeconds = numberSetting(connection, 'poll_interval', 0);
  if (pollSeconds > 0) return { hasWebhooks: false, intervalMs: 1000 * pollSeconds };

  return { hasWebhooks: true, intervalMs: reconcileIntervalMs(connection) };
}
