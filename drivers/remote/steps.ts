import { messageOf } from '../../model/errors.ts';
import type { Patience } from './patience.ts';

/** One write to a forge, or `false` for one that was not asked for. It begins by looking whether it is done. */
export type Step = (() => Promise<unknown>) | false;

/** Makes the parts of a report in order. One that the forge refuses does not keep the others from being made. */
export async function takeSteps(patience: Patience, steps: readonly Step[]): Promise<void> {
  const failures: string[] = [];

  for (const step of steps) {
    if (step) await patience.run(step).catch((error: unknown) => failures.push(messageOf(error)));
    patience.signal.throwIfAborted();
  }
  if (failures.length > 0) throw new Error(failures.join(' '));
}
