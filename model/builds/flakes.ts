/** Jobs that have both failed and passed on the same inputs. */

export const MAX_QUARANTINES = 200;

export interface Flake {
  readonly job: string;
  readonly project: string;
  /** How many of its builds have failed on inputs that it has also passed on. */
  readonly failures: number;
  /** What those builds took: their time, times their nodes. */
  readonly machineMs: number;
  readonly lastAtMs: number;
  /** The latest of them. */
  readonly build?: string;
}

/** A job in quarantine runs, and has no vote. */
export interface Quarantine {
  readonly job: string;
  /** Absent for every project. */
  readonly project?: string;
  readonly untilMs: number;
  readonly reason: string;
}

export interface FlakeReport {
  /** The costliest first. */
  readonly flakes: readonly Flake[];
  readonly quarantines: readonly Quarantine[];
}

export function covers(quarantine: Quarantine, job: string, project: string): boolean {
  return quarantine.job === job && (quarantine.project ?? project) === project;
}
