/** The offer of a change whose dependencies cannot be read is held back, while the tenant routes other events. */
import { changeKey } from '../../../model/change.ts';
import type { Relatives } from '../../../model/dependency.ts';
import type { Failure } from '../../../model/faults/failure.ts';
import { restAfter, RETRY_POLICY } from '../../retries.ts';
import type { Reconsider } from '../messages.ts';
import type { TenantActor } from '../state.ts';

/** Past this many, a further change is refused at once, with a report. */
const MAX_HELD_OFFERS = 1000;

const NO_REASON: Failure = { kind: 'unclear', reason: 'Its forge has not answered.' };

type Offered = Omit<Reconsider, 'type'>;

/**
 * Returns true if the offer was held back. It comes again as `reconsider`, which reads the change anew, since the
 * change may have lost its approval meanwhile.
 */
export function holdIfUnreadable(tenant: TenantActor, offered: Offered, relatives: Relatives): boolean {
  const { context, heldOffers, inquiry } = tenant;
  const { pipeline, change } = offered;
  const name = timerNameOf(offered);
  if (relatives !== 'unreadable' || (heldOffers.size >= MAX_HELD_OFFERS && !heldOffers.has(name)))
    return false;

  const failure = inquiry.get()?.failure ?? NO_REASON;
  const decision = RETRY_POLICY.decide(failure, offered.retry, context.nowMs);
  if (decision.action === 'give-up') return false;

  const { connection, project, label } = change;
  const retry = decision.state;
  const delayMs = Math.max(decision.delayMs, restAfter(context.nowMs - retry.sinceMs));
  const what = `Reading what ${label} depends on, for ${pipeline}`;
  heldOffers.set(name, { connection, project, what, retry });
  context.setTimer(name, delayMs, { ...offered, type: 'reconsider', retry });
  return true;
}

/** Call this when a held offer comes again. If a later event has held the change anew, that newer hold stays. */
export function releaseOffer({ heldOffers }: TenantActor, offered: Offered): void {
  const name = timerNameOf(offered);
  if (heldOffers.get(name)?.retry.sinceMs === offered.retry?.sinceMs) heldOffers.delete(name);
}

export function forgetHeldOffers({ heldOffers, context }: TenantActor): void {
  for (const [name] of heldOffers.entries()) {
    heldOffers.delete(name);
    context.cancelTimer(name);
  }
}

function timerNameOf({ pipeline, change }: Offered): string {
  return JSON.stringify(['offer', pipeline, changeKey(change), change.patchset]);
}
