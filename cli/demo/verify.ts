import type { DemoOutcome } from './play.ts';
import { CHANGES, type DemoChange } from './sample-changes.ts';

/** Lists every way in which the run differs from a correct gate's. `landed` has the changes that git has on main. */
export function faultsIn(outcome: DemoOutcome, landed: ReadonlySet<DemoChange>): string[] {
  return CHANGES.flatMap((change) => {
    const { label, expected } = change;

    const wrongResults = (['check', 'gate'] as const).flatMap((pipeline) => {
      const result = outcome[pipeline].get(change)?.result ?? 'no result';
      return result === expected[pipeline]
        ? []
        : [`${label} ended ${pipeline} with ${result}, not ${expected[pipeline]}.`];
    });

    if (landed.has(change) === (expected.gate === 'MERGED')) return wrongResults;
    return [
      ...wrongResults,
      `${label} ${landed.has(change) ? 'is on main, and should not be' : 'is not on main'}.`,
    ];
  });
}
