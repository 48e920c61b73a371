import { messageOf } from '../../model/faults/errors.ts';

export interface DoctorFinding {
  readonly subject: string;
  /** With an error, the site cannot work. With a warning, a part of it cannot, or is at risk. */
  readonly level: 'ok' | 'warning' | 'error';
  /** What was found and, unless all is well, the remedy. */
  readonly text: string;
}

/** A fault that is only a warning, wherever it is found. */
export class Shortcoming extends Error {}

/** `look` says what is well, or throws what is not. */
export async function examine(
  subject: string,
  look: () => string | Promise<string>,
  levelOfFailure: DoctorFinding['level'] = 'error',
): Promise<DoctorFinding> {
  try {
    return { subject, level: 'ok', text: await look() };
  } catch (error) {
    return {
      subject,
      level: error instanceof Shortcoming ? 'warning' : levelOfFailure,
      text: messageOf(error),
    };
  }
}
