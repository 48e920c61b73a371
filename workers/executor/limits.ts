const MIB = 2 ** 20;

/** The limits that an executor puts on its jobs. */
export interface Limits {
  /** This applies to a job that sets no `timeout`, and to each `post-run` step of one that sets no `post-timeout`. */
  readonly defaultTimeoutMs: number;
  /** This applies to each `cleanup-run` step of a job that sets no `post-timeout`. */
  readonly cleanupTimeoutMs: number;
  /** A step has this long to end after SIGTERM, before it is killed. */
  readonly graceMs: number;

  /** This applies to gathering the facts of nodes, and to freezing variables. */
  readonly setupTimeoutMs: number;

  /** The largest size of a build's folder. */
  readonly diskBytes: number;
  /** The largest size of `job-output.txt`. Beyond it, only the end of each step's output is kept. */
  readonly outputBytes: number;
  /** The largest size of all that a job returns, which must travel in one message. */
  readonly returnedBytes: number;
  /** At most this much is kept from one build's `SLUICE_LOGS`. */
  readonly buildLogBytes: number;
  readonly buildLogFiles: number;

  /** Beyond any of these, the logs of the oldest builds are removed. */
  readonly keptAgeMs: number;
  readonly keptBytes: number;
  readonly keptBuilds: number;
}

export const DEFAULT_LIMITS: Limits = {
  defaultTimeoutMs: 3 * 3_600_000,
  cleanupTimeoutMs: 5 * 60_000,
  graceMs: 3000,
  setupTimeoutMs: 60_000,
  diskBytes: 10_240 * MIB,
  outputBytes: 64 * MIB,
  returnedBytes: MIB / 4,
  buildLogBytes: 256 * MIB,
  buildLogFiles: 10_000,
  keptAgeMs: 30 * 24 * 3_600_000,
  keptBytes: 10_240 * MIB,
  keptBuilds: 50_000,
};
