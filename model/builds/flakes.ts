/** Jobs that have both failed and passed on the same inputs. */

export const MAX_QUARANTINES = 200;

export interface Flake {
  readonly job: string;
  readonly project: string;
  /** How many of the job's builds have failed on inputs that the job has also passed on. */
  readonly failures: number;
  /** The time that those builds took, multiplied by their nodes. */
  readonly machineMs: number;
  readonly lastAtMs: number;
  /** The latest of the builds that failed by chance. */
  readonly build?: string;
}

/** A job in quarantine runs, and has no vote. */
export interface Quarantine {
  readonly job: string;
  /** Without a project, the quarantine applies to all. */
  readonly project?: string;
  readonly untilMs: number;
  readonly reason: string;
}

export interface FlakeReport {
  /** The jobs that have cost the most machine time come first. */
  readonly flakes: readonly Flake[];
  readonly quarantines: readonly Quarantine[];
}

export function covers(quarantine: Quarantine, job: string, project: string): boolean {
  return quarantine.job === job && (quarantine.project ?? project) === project;
}
