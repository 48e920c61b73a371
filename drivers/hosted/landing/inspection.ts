/** A push skips the checks of the forge's merge button. They are made here, on a reading from just before it. */
import type { Change } from '../../../model/change.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import type { Land } from '../../../model/work/source.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';
import { targetsOf } from '../dependencies.ts';
import { factsOf } from '../facts.ts';
import type { Pusher } from './forge.ts';
import { findMissingLargeFile } from './large-files.ts';

export type Step = Land['later'][number];

export interface Objection {
  readonly kind: 'outdated' | 'merged' | 'blocked';
  /** A clause about the change, such as `it is a draft`. */
  readonly reason: string;
}

export async function inspect(
  pusher: Pusher,
  request: Land,
  { change, merge }: Step,
  ahead: readonly Change[],
): Promise<Objection | undefined> {
  const { snapshot, blocks } = await pusher.pushing.inspect(change, ahead);
  const dependsOn = await targetsOf(pusher, snapshot);

  if (snapshot.state === 'abandoned') return { kind: 'outdated', reason: 'it was closed' };
  if (snapshot.commit !== change.commit || snapshot.branch !== change.branch)
    return { kind: 'outdated', reason: 'it was updated' };
  if (snapshot.state === 'merged') return { kind: 'merged', reason: 'someone else has merged it' };
  if (dependsOn.toSorted().join() !== change.dependsOn.toSorted().join())
    return { kind: 'outdated', reason: 'it now depends on other changes' };

  const facts = await factsOf(pusher.reader, snapshot, pusher.ledger().entryFor(snapshot, dependsOn));
  const isWithdrawn = facts.approved === false && change.facts.approved !== false;
  const reasons = [
    ...(isWithdrawn ? ['its approval was withdrawn'] : []),
    ...obstaclesIn(pusher, request, facts),
    ...blocks,
  ];
  if (reasons.length > 0) return { kind: 'blocked', reason: reasons.join(', and ') };

  // Only a change from a fork has no head branch.
  const path = snapshot.headBranch === undefined ? await findMissingLargeFile(pusher, merge) : undefined;
  return path === undefined ? undefined : { kind: 'blocked', reason: reasonOfLargeFile(change, path) };
}

function reasonOfLargeFile({ project }: Change, path: string): string {
  const remedy = 'Let Sluice\'s account read the fork, or have a writer send the file with "git lfs push"';
  return `${project} cannot get the Git LFS file ${clip(path, MAX_LINE_LENGTH)} from its fork. ${remedy}`;
}

/** What the gate's own report will remove does not count, or the gate would wait for itself. */
function obstaclesIn({ pushing }: Pusher, request: Land, facts: JsonObject): string[] {
  const gifts = pushing.giftsOf(request);
  const isRemoved = ({ tenant, pipeline, isApproval }: JsonObject) =>
    (gifts.status && tenant === request.by.tenant && pipeline === request.by.pipeline) ||
    (gifts.approval && isApproval === true);

  const obstacles = facts.obstacles as (JsonObject & { reason: string })[];
  return obstacles.filter((obstacle) => !isRemoved(obstacle)).map(({ reason }) => reason);
}
