import { UserError } from '../model/faults/errors.ts';

/** `Source.probe` throws this if nothing can run for a project, which `sluice doctor` counts as an error. */
export class UnusableProject extends UserError {
  override name = 'UnusableProject';
}
