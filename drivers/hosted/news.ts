/** One poll of a forge that sends webhooks. */
import type { Change } from '../../model/change.ts';
import type { JsonObject } from '../../model/json.ts';
import type { Patience } from '../remote/patience.ts';
import type { News, Position } from '../source.ts';
import { decodeDelivery } from './delivery.ts';
import { Intake, type IntakeOptions } from './intake.ts';
import { Ledger } from './ledger.ts';

/** A delivery ends the rest, so this only bounds how long a mistake could go unnoticed. */
const IDLE_REST_MS = 10 * 60_000;

/** Finds out by asking what webhooks would have said. It resolves to how long it has nothing to do. */
export type Watch = (intake: Intake, ledger: Ledger, signal: AbortSignal) => Promise<number>;

export interface NewsOptions extends IntakeOptions {
  readonly patience: Patience;
  readonly watch?: Watch;
}

/** For `Source.lookUp`. */
export async function lookUp(options: IntakeOptions, targets: readonly string[]): Promise<Change[]> {
  const intake = new Intake(options, new Ledger(new Map()));
  const names = targets.map((target) => ({ target, name: options.reader.nameIn(target) }));
  for (const { name } of names) if (name) await intake.makeKnown(name);

  return intake.notices.flatMap((notice) => {
    if (notice.kind === 'ref' || !notice.change) return [];
    const own = names.filter(({ name }) => name && options.reader.urlOf(name) === notice.change?.url);
    return { ...notice.change, patchset: 0, aliases: own.map(({ target }) => target) };
  });
}

/** When the signal aborts, it hands over what it has. The deliveries that are left come again. */
export async function gatherNews(
  options: NewsOptions,
  position: Position,
  signal: AbortSignal,
  deliveries: readonly JsonObject[] = [],
): Promise<News> {
  const { patience, watch } = options;
  const ledger = new Ledger(position);
  const intake = new Intake(options, ledger);
  let taken = 0;
  let restMs: number | undefined;

  try {
    for (const delivery of deliveries) {
      signal.throwIfAborted();
      await patience.run(() => intake.take(decodeDelivery(delivery)), signal);
      taken++;
    }
    restMs = watch ? await watch(intake, ledger, signal) : IDLE_REST_MS;
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return {
    notices: intake.notices,
    patch: ledger.draft.patch(),
    taken,
    ...(restMs !== undefined && { restMs }),
  };
}
