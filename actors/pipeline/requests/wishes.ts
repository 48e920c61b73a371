/** `/sluice merge` leaves a wish: that one patchset enters the gate as soon as it is approved and ready. */
import { changeKey, type Change } from '../../../model/change.ts';
import { tenantAt } from '../../addresses.ts';
import { checkSubject } from '../admission/eligibility.ts';
import type { Pipeline } from '../strategy.ts';

const MAX_WISHES = 10_000;

/** Returns false if there is no room for the wish. */
export function wish({ wishes }: Pipeline, change: Change, user: string, event: string): boolean {
  if (wishes.size >= MAX_WISHES && !wishes.has(changeKey(change))) return false;
  wishes.set(changeKey(change), { patchset: change.patchset, user, event });
  return true;
}

/** A wish is no approval, even where a gate's requirements ask for none. */
export function whyNotReady(pipeline: Pipeline, change: Change): string | undefined {
  const { standingApprovals } = change.facts;
  const isApproved = Array.isArray(standingApprovals) && standingApprovals.length > 0;
  return (
    checkSubject(pipeline, change, false)?.reason ??
    (isApproved ? undefined : 'This commit has no approval yet.')
  );
}

export function reviewWish(pipeline: Pipeline, change: Change): void {
  const { wishes, context, tenant, spec } = pipeline;
  const { patchset, event } = wishes.get(changeKey(change)) ?? {};
  if (patchset === undefined || event === undefined || change.patchset < patchset) return;

  if (change.state !== 'open' || change.patchset > patchset) wishes.delete(changeKey(change));
  else if (whyNotReady(pipeline, change) === undefined)
    context.send(tenantAt(tenant), { type: 'reconsider', pipeline: spec.name, change, event }, event);
}
