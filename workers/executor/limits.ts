const MIB = 2 ** 20;

/** What one executor allows its jobs. */
export interface Limits {
  /** For a job that sets no `timeout`, and for each later step of one that sets no `post-timeout`. */
  readonly defaultTimeoutMs: number;
  /** For each `cleanup-run` step of a job that sets no `post-timeout`. */
  readonly cleanupTimeoutMs: number;
  /** How long a step may take to end after SIGTERM, before it is killed. */
  readonly graceMs: number;

  /** For gathering the facts of nodes, and for freezing variables. */
  readonly setupTimeoutMs: number;

  /** Of a build's folder. */
  readonly diskBytes: number;
  /** Of `job-output.txt`. Beyond it only the end of each step's output is kept. */
  readonly outputBytes: number;
  /** Of all that a job returns. It travels in one message. */
  readonly returnedBytes: number;
  /** Of what is kept from one build's `SLUICE_LOGS`. */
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
