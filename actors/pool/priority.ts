import { PRECEDENCE_ORDER } from '../../model/pipeline.ts';
import type { ClaimPriority } from './messages.ts';
import type { Claim, Pool } from './state.ts';

/**
 * Sorts claims by precedence, then urgency, then relative priority if the site uses it, and then arrival. Relative
 * priority serves every queue's first item before any queue's second. Tenants then take turns.
 */
export function inServingOrder<Kind extends Claim>(pool: Pool, claims: readonly Kind[]): Kind[] {
  const isRelative = pool.relativePriority.get();
  const positionOf = isRelative ? positionsAmong([...claims, ...pool.granted.values()]) : () => 0;

  const sorted = claims.toSorted(
    (a, b) =>
      PRECEDENCE_ORDER[a.precedence] - PRECEDENCE_ORDER[b.precedence] ||
      Number(isUrgent(b)) - Number(isUrgent(a)) ||
      positionOf(a) - positionOf(b) ||
      a.ticket - b.ticket,
  );
  return inTurns(sorted, pool);
}

/** The tenant that holds the fewest slots goes next, so that a busy one cannot starve a quiet one. */
function inTurns<Kind extends Claim>(sorted: Kind[], { granted }: Pool): Kind[] {
  if (sorted.every(({ tenant }) => tenant === sorted[0]?.tenant)) return sorted;

  const held = new Map<string, number>();
  const count = ({ tenant }: Claim): number => held.set(tenant, (held.get(tenant) ?? 0) + 1).get(tenant) ?? 0;
  granted.values().forEach(count);

  return sorted
    .map((claim) => ({ claim, turn: count(claim) }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ claim }) => claim);
}

/** A claim is urgent if paused builds hold their resources while they wait for it. */
export function isUrgent({ awaitedBy }: Claim): boolean {
  return awaitedBy.length > 0;
}

/** Returns a function that counts the competing items ahead of a claim in its line. */
function positionsAmong(competitors: readonly ClaimPriority[]): (claim: ClaimPriority) => number {
  const lines = new Map<string, Map<number, number>>();

  for (const { line, rank } of competitors.toSorted((a, b) => a.rank - b.rank)) {
    const positions = lines.get(line) ?? new Map<number, number>();
    if (!positions.has(rank)) positions.set(rank, positions.size);
    lines.set(line, positions);
  }
  return ({ line, rank }) => lines.get(line)?.get(rank) ?? 0;
}
