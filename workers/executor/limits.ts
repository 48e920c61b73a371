const MIB = 2 ** 20;

/** An executor puts these limits on its jobs, unless the site sets others. */
export const DEFAULT_LIMITS = {
  /** This applies to a job that sets no `timeout`, and to each `post-run` step of one that sets no `post-timeout`. */
  defaultTimeoutMs: 3 * 3_600_000,
  /** This applies to each `cleanup-run` step of a job that sets no `post-timeout`. */
  cleanupTimeoutMs: 5 * 60_000,
  /** A step has this long to end after SIGTERM, before it is killed. */
  graceMs: 3000,

  /** This applies to gathering the facts of nodes, and to freezing variables. */
  setupTimeoutMs: 60_000,

  /** The largest size of a build's folder. */
  diskBytes: 10_240 * MIB,
  /** The largest size of `job-output.txt`. Beyond it, only the end of each step's output is kept. */
  outputBytes: 64 * MIB,
  /** The largest size of all that a job returns, which must travel in one message. */
  returnedBytes: MIB / 4,
  /** At most this much is kept from one build's `SLUICE_LOGS`. */
  buildLogBytes: 256 * MIB,
  buildLogFiles: 10_000,
  /** The largest size of the archive of a job's `outputs`. */
  outputsBytes: 1024 * MIB,

  /** Beyond any of these, the logs of the oldest builds are removed. */
  keptAgeMs: 30 * 24 * 3_600_000,
  keptBytes: 10_240 * MIB,
  keptBuilds: 50_000,

  /** Beyond either of these, the cache entries that were used longest ago are removed. */
  cacheBytes: 10_240 * MIB,
  cacheEntries: 10_000,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;
