/**
 * Keeps a forge told of where its changes stand. It reads views and stores nothing, so it never holds up a queue, and
 * what one round misses the next makes up. How an item has ended is a report, which is stored until it is made.
 */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import type { Source } from '../../drivers/source.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Progress } from '../../model/progress.ts';
import type { SiteView } from '../../model/status.ts';
import { progressIn } from './derive.ts';

const MIN_REST_MS = 1500;
const MAX_REST_MS = 60_000;

/** The view of a long queue is costly, so the rest is this many times as long as the views have taken. */
const REST_FACTOR = 20;

export interface ProgressOptions {
  readonly connection: string;
  readonly source: Source;
  readonly view: SiteView;
  readonly log: Logger;
}

export async function keepForgeTold(
  { connection, source, view, log }: ProgressOptions,
  until: AbortSignal,
): Promise<void> {
  let restMs = MIN_REST_MS;

  while (
    source.showProgress &&
    (await delay(restMs, true, { signal: until, ref: false }).catch(() => false))
  ) {
    const startMs = Date.now();
    const all = await readProgress(view, connection);
    restMs = Math.min(MAX_REST_MS, Math.max(MIN_REST_MS, REST_FACTOR * (Date.now() - startMs)));

    await source.showProgress(all, until).catch((error: unknown) => {
      log.debug(`The progress of changes was not shown at ${connection}. ${messageOf(error)}`);
    });
  }
}

/** A tenant whose owner does not answer is left for the next round. */
async function readProgress(view: SiteView, connection: string): Promise<Progress[]> {
  const all: Progress[][] = [];

  for (const tenant of view.tenants) {
    const nowMs = Date.now();
    const status = await view.status(tenant).catch(() => undefined);
    if (status) all.push(progressIn(status, connection, nowMs));
  }
  return all.flat();
}
