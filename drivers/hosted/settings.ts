/** The keys of a `[connection]` section that all forges of pull requests have. */
import type { ConnectionSettings } from '../../config/site/site.ts';
import { numberSetting, settingError } from '../remote/settings.ts';

const DEFAULT_RECONCILE_SECONDS = 300;

/** Says whether the connection takes webhooks, and how often it compares the forge with what it has seen. */
export function scheduleOf(connection: ConnectionSettings): { hasWebhooks: boolean; intervalMs: number } {
  const pollSeconds = numberSetting(connection, 'poll_interval', 0);
  if (pollSeconds > 0) return { hasWebhooks: false, intervalMs: 1000 * pollSeconds };

  const seconds = numberSetting(connection, 'reconcile_interval', DEFAULT_RECONCILE_SECONDS);
  if (seconds > 0) return { hasWebhooks: true, intervalMs: 1000 * seconds };
  throw settingError(
    connection,
    `has reconcile_interval=0. Write a number of seconds, such as ${DEFAULT_RECONCILE_SECONDS}.`,
  );
}
