import type { ClaimSlot, Standing } from './messages.ts';

export interface Claim extends Omit<ClaimSlot, 'type'> {
  /** Counts arrivals. */
  readonly ticket: number;
}

const PRECEDENCE_ORDER = { high: 0, normal: 1, low: 2 };

/**
 * Sorts waiting claims: by precedence, then urgency, then relative priority if `competitors` are given, and
 * then arrival. Relative priority serves every queue's first item before any queue's second.
 */
export function inServingOrder(claims: readonly Claim[], competitors?: readonly Standing[]): Claim[] {
  const placeOf = competitors ? placesAmong(competitors) : () => 0;

  return claims.toSorted(
    (a, b) =>
      PRECEDENCE_ORDER[a.precedence] - PRECEDENCE_ORDER[b.precedence] ||
      Number(b.urgent) - Number(a.urgent) ||
      placeOf(a) - placeOf(b) ||
      a.ticket - b.ticket,
  );
}

/** Tells how many items of a standing's line are ahead of it. */
function placesAmong(competitors: readonly Standing[]): (standing: Standing) => number {
  const lines = new Map<string, Map<number, number>>();

  for (const { line, rank } of competitors.toSorted((a, b) => a.rank - b.rank)) {
    const places = lines.get(line) ?? new Map<number, number>();
    if (!places.has(rank)) places.set(rank, places.size);
    lines.set(line, places);
  }
  return ({ line, rank }) => lines.get(line)?.get(rank) ?? 0;
}
