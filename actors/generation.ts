/**
 * The pipeline numbers each test of an item, and every answer names the test that it belongs to.
 * Dropping those of an earlier test settles every race between a reset and the results in flight.
 */
export function isCurrent(generation: number | undefined, answer: { readonly generation: number }): boolean {
  return answer.generation === generation;
}
