import { messageOf } from '../../model/faults/errors.ts';

export interface DoctorFinding {
  readonly subject: string;
  /** With an error, the site cannot work. With a warning, a part of it cannot, or is at risk. */
  readonly level: 'ok' | 'warning' | 'error';
  /** What was found and, unless all is well, the remedy. */
  readonly text: string;
}

/** A check throws this for a fault that is only a warning. */
export class DoctorWarning extends Error {}

/** Makes a finding. `check` returns the text to show if all is well, and otherwise throws the cause and the remedy. */
export async function examine(
  subject: string,
  check: () => string | Promise<string>,
  levelOfFailure: DoctorFinding['level'] = 'error',
): Promise<DoctorFinding> {
  try {
    return { subject, level: 'ok', text: await check() };
  } catch (error) {
    const level = error instanceof DoctorWarning ? 'warning' : levelOfFailure;
    return { subject, level, text: messageOf(error) };
  }
}
