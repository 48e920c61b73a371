/** Finds out whether webhooks arrive, at a forge that does not tell: it sends a test, and the running site is asked. */
import { setTimeout as delay } from 'node:timers/promises';

import type { Source } from '../../drivers/source.ts';
import type { LoadedSite } from '../../node/site.ts';
import { askConnection } from '../../node/status/views.ts';
import { withSession } from '../operator/session.ts';
import { DoctorWarning } from './finding.ts';

const WAIT_MS = 8000;
const STEP_MS = 100;

/** Returns a sentence about the test, or the empty text if there is nothing to test. */
export async function tryWebhook(
  site: LoadedSite,
  connection: string,
  source: Source,
  project: string,
): Promise<string> {
  const test = await source.webhookTestOf?.(project);
  if (!test) return '';

  const hasArrived = await withSession(site.path, async ({ views }) => {
    const count = async () => (await askConnection(views, connection)).deliveryCount;
    const before = await count();
    await test.send();

    for (let waitedMs = 0; waitedMs < WAIT_MS; waitedMs += STEP_MS) {
      await delay(STEP_MS);
      if ((await count()) > before) return true;
    }
    return false;
  }).catch(() => undefined);

  if (hasArrived === false)
    throw new DoctorWarning(
      `A test of the webhook of ${project} has not arrived, so events are late. ${test.remedy}`,
    );
  return hasArrived
    ? ' A test of its webhook has arrived.'
    : ' Its webhook can be tested only while the site runs.';
}
