/** Throws unless a rule that the program relies on holds. A failure is a bug in Sluice, and never a user's mistake. */
export function invariant(condition: unknown, rule: string): asserts condition {
  if (!condition) throw new Error(`A rule of the program was broken: ${rule}`);
}
