import type { Outcome } from './play.ts';
import { CHANGES, type DemoChange } from './sample-changes.ts';

/** Every way in which the run differs from what a correct gate does. `landed` is what git has on main. */
export function faultsIn(outcome: Outcome, landed: ReadonlySet<DemoChange>): string[] {
  return CHANGES.flatMap((change) => {
    const { label, expected } = change;

    const wrongResults = (['check', 'gate'] as const).flatMap((stage) => {
      const result = outcome[stage].get(change)?.result ?? 'no result';
      return result === expected[stage]
        ? []
        : [`${label} ended ${stage} with ${result}, not ${expected[stage]}.`];
    });

    if (landed.has(change) === (expected.gate === 'MERGED')) return wrongResults;
    return [
      ...wrongResults,
      `${label} ${landed.has(change) ? 'is on main, and should not be' : 'is not on main'}.`,
    ];
  });
}
