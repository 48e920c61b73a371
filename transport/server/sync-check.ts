/** Checks that NATS servers sync every write. A server tells that only on its monitoring port, and not to clients. */
import { z } from 'zod';

import { messageOf } from '../../model/faults/errors.ts';

const TIMEOUT_MS = 5000;
const RISK = 'a power cut can lose what it has acknowledged';

const jetStreamReport = z.object({ config: z.object({ sync_always: z.boolean().default(false) }) });

export async function syncWarnings(monitorUrls: readonly string[]): Promise<string[]> {
  if (monitorUrls.length === 0) {
    return [
      `Sluice cannot tell whether NATS syncs every write. If it does not, ${RISK}. Set [nats] monitor_urls.`,
    ];
  }
  return (await Promise.all(monitorUrls.map(warningOf))).filter((warning) => warning !== undefined);
}

async function warningOf(url: string): Promise<string | undefined> {
  const { host } = new URL(url);
  try {
    const reply = await fetch(`${url}/jsz`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (jetStreamReport.parse(await reply.json()).config.sync_always) return undefined;
    return `The NATS server at ${host} does not sync every write, so ${RISK}. Set "sync_interval: always" in its jetstream block.`;
  } catch (error) {
    const cause = error instanceof z.ZodError ? 'its answer is not that of JetStream' : messageOf(error);
    return `Sluice cannot tell whether the NATS server at ${host} syncs every write (${cause}). Check [nats] monitor_urls.`;
  }
}
