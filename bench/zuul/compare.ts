import type { Figure } from '../figure.ts';
import { onStage } from './stage.ts';
import { WORKLOADS } from './workloads.ts';

/** Runs one workload on each side. `SLUICE_BENCH_SIDE` names one side to run alone, as for a profile. */
export async function compare(workload: string): Promise<Figure[]> {
  const alone = process.env.SLUICE_BENCH_SIDE;
  if (alone === 'sluice' || alone === 'zuul') return onStage(alone, WORKLOADS[workload]);

  const ours: Figure[] = await onStage('sluice', WORKLOADS[workload]);
  const theirs: Figure[] = await onStage('zuul', WORKLOADS[workload]);

  return ours.flatMap((figure, index) => [
    { ...theirs[index], name: `${figure.name}: Zuul` },
    { ...figure, name: `${figure.name}: Sluice` },
    { name: `${figure.name}: ratio`, value: theirs[index].value / figure.value, unit: 'times' },
  ]);
}
