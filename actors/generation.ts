/**
 * The pipeline numbers each buildset of an item, and every answer names the buildset that it belongs to.
 * Dropping the answers for an earlier buildset settles every race between a reset and the results in flight.
 */
export function isCurrent(generation: number | undefined, answer: { readonly generation: number }): boolean {
  return answer.generation === generation;
}
