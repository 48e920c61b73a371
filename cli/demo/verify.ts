import type { DemoOutcome } from './play.ts';
import { CHANGES, type DemoChange } from './sample-changes.ts';

/** Lists every way in which the run differs from a correct gate's. `landed` has the changes that git has on main. */
export function faultsIn(outcome: DemoOutcome, landed: ReadonlySet<DemoChange>): string[] {
  const faults: string[] = [];

  for (const change of CHANGES) {
    const { label, expected } = change;

    for (const pipeline of ['check', 'gate'] as const) {
      const result = outcome[pipeline].get(change)?.result ?? 'no result';
      if (result !== expected[pipeline])
        faults.push(`${label} ended ${pipeline} with ${result}, not ${expected[pipeline]}.`);
    }
    if (landed.has(change) !== (expected.gate === 'MERGED'))
      faults.push(`${label} ${landed.has(change) ? 'is on main, and should not be' : 'is not on main'}.`);
  }
  return faults;
}
