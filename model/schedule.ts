import { Cron } from 'croner';

export interface Schedule {
  /** Six fields, from the second to the day of the week (0 is Sunday), all of which must match. */
  readonly cron: string;
  /** Each branch starts up to this much later, always by the same amount. */
  readonly jitterSeconds: number;
  /** True if a branch that has moved may enter while an earlier commit of it is still in the pipeline. */
  readonly dereference: boolean;
  readonly isForDefaultBranch?: boolean;
}

/** The first time of a schedule after the given one, in the node's time zone. Some dates never come. */
export function nextTimeMs({ cron }: Pick<Schedule, 'cron'>, afterMs: number): number | undefined {
  return new Cron(cron, { domAndDow: true }).nextRun(new Date(afterMs))?.getTime();
}
