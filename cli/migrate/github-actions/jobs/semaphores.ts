/** Translates `concurrency` and `max-parallel` into semaphores. */
import type { Notes } from '../notes.ts';
import type { Job } from '../workflow/schema.ts';

export interface Semaphore {
  readonly name: string;
  readonly max: number;
}

/** A semaphore has one name for all changes, and holds a job at a time. So only a fixed group of a job is the same. */
export function ofConcurrency(
  { concurrency }: Pick<Job, 'concurrency'>,
  prefix: string,
  notes: Notes,
): Semaphore[] {
  if (!concurrency) return [];

  if (concurrency.group.includes('${{')) {
    const cause = '"concurrency" is left out. Sluice cancels the builds of a change that has a new commit.';
    notes.add(['concurrency'], `${cause} To keep builds apart, add "semaphores".`);
    return [];
  }
  notes.add(['concurrency'], 'The group is a semaphore: its jobs run one at a time, and none is cancelled.');
  return [{ name: `${prefix}-${concurrency.group.replace(/[^\w.-]+/g, '-')}`, max: 1 }];
}

export function ofMaxParallel({ strategy }: Job, name: string, notes: Notes): Semaphore[] {
  const written = strategy?.['max-parallel'];
  if (written === undefined) return [];

  const isFixed = /^[1-9]\d{0,5}$/.test(written);
  const message = isFixed
    ? 'This is a semaphore, which all changes share. Raise it if builds wait.'
    : 'This is left out. Add "semaphores".';
  notes.add(['strategy', 'max-parallel'], message);
  return isFixed ? [{ name: `${name}-parallel`, max: Number(written) }] : [];
}
