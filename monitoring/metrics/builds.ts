/** The metrics of builds, and of the executors that run them. */
import { counter, gauge, timer, type Metric } from '../metric.ts';
import { BUCKETS, OF_PIPELINE, ofResults, PIPELINE, PROJECT, V2_PIPELINE } from './common.ts';

const JOB = `${PROJECT}.job.{job}`;
const V2_JOB = `${V2_PIPELINE}.job.{job}`;
const V2_WAITS = [`${V2_JOB}.wait_time`, 'zuul.node_type.{nodeLabel:host}.job.{job}.wait_time'];
const EXECUTOR = 'zuul.executor.{executor}';

/** Only builds with these results ran to their end, so only their durations are recorded. */
const TIMED = ['SUCCESS', 'FAILURE', 'POST_FAILURE', 'TIMED_OUT'];

const inHundredths = (value: number): number => Math.round(100 * value);

export const BUILDS: readonly Metric[] = [
  counter('build-ended', {
    help: 'Builds that have ended, with any result. Each attempt counts.',
    name: 'sluice_builds_total',
    labels: [...OF_PIPELINE, 'result'],
    atZero: ofResults('SUCCESS', 'FAILURE'),
    statsd: [`${JOB}.{result}`, `${PIPELINE}.all_jobs`],
    v2: [`${V2_JOB}.{result}`, `${V2_PIPELINE}.all_jobs`],
  }),
  timer('build-ended', {
    help: 'Time that a build ran, if it passed, failed or timed out.',
    name: 'sluice_build_duration_seconds',
    labels: [...OF_PIPELINE, 'result'],
    atZero: ofResults('SUCCESS', 'FAILURE'),
    buckets: BUCKETS.slow,
    statsd: [`${JOB}.{result}`],
    v2: [`${V2_JOB}.{result}`, V2_JOB],
    value: ({ result, durationMs }) => (TIMED.includes(result) ? durationMs : undefined),
  }),
  timer('build-started.waitMs', {
    help: 'Time that a build waited for an executor, once it had its nodes.',
    name: 'sluice_build_wait_seconds',
    labels: OF_PIPELINE,
    atZero: [{}],
    buckets: BUCKETS.slow,
    statsd: [`${JOB}.wait_time`, `${PIPELINE}.job_wait_time`],
    v2: V2_WAITS,
  }),
  counter('build-started', {
    help: 'Builds that have started.',
    v2: V2_WAITS,
  }),
  timer('first-job-started.sinceReceivedMs', {
    help: "Time from the arrival of an event until its item's first job starts. A reset does not count again.",
    name: 'sluice_event_to_job_seconds',
    labels: OF_PIPELINE,
    buckets: BUCKETS.medium,
    statsd: [`${PIPELINE}.event_job_time`],
  }),
  timer('first-job-started.sinceEnqueuedMs', {
    help: 'Time that an item was in a pipeline before its first job started.',
    statsd: [`${PIPELINE}.wait_time`],
  }),

  counter('attempt-began', {
    help: 'Builds that an executor has taken up.',
    name: 'sluice_executor_builds_total',
    statsd: [`${EXECUTOR}.builds`],
  }),
  counter('workspace-prepared', {
    help: 'Workspaces that an executor has checked out, or failed to.',
    name: 'sluice_executor_checkouts_total',
    labels: ['result'],
    statsd: [`${EXECUTOR}.merger.{result}`],
  }),
  timer('steps-began.startingMs', {
    help: "Time that an executor took to get to a build's first step.",
    name: 'sluice_executor_start_duration_seconds',
    buckets: BUCKETS.medium,
    statsd: [`${EXECUTOR}.starting_builds`],
  }),
  counter('phase-ended', {
    help: 'Steps that have ended, by their phase and by how their process ended.',
    name: 'sluice_executor_steps_total',
    labels: ['phase', 'result'],
    statsd: [`${EXECUTOR}.phase.{phase}.{result}`],
  }),

  gauge('executor-level.running', {
    help: 'Builds that an executor has, starting and paused ones too.',
    name: 'sluice_executor_running_builds',
    statsd: [`${EXECUTOR}.running_builds`],
  }),
  gauge('executor-level.starting', {
    help: 'Those that have not come to their first step.',
    name: 'sluice_executor_starting_builds',
    statsd: [`${EXECUTOR}.starting_builds`],
  }),
  gauge('executor-level.paused', {
    help: 'Those that are paused.',
    name: 'sluice_executor_paused_builds',
    statsd: [`${EXECUTOR}.paused_builds`],
  }),
  gauge('executor-level.isPaused', {
    help: 'Whether an executor is paused, or waits for its builds in order to stop.',
    name: 'sluice_executor_paused',
    statsd: [`${EXECUTOR}.pause`],
  }),
  gauge('executor-level', {
    help: "An executor's load average over one minute, times 100.",
    statsd: [`${EXECUTOR}.load_average`],
    value: ({ load }) => inHundredths(load),
  }),
  gauge('executor-level', {
    help: "The used part of an executor's memory, in percent times 100.",
    statsd: [`${EXECUTOR}.pct_used_ram`],
    value: ({ usedMemory }) => inHundredths(100 * usedMemory),
  }),
  gauge('executor-level', {
    help: 'The rest of it.',
    statsd: [`${EXECUTOR}.pct_available_ram`],
    value: ({ usedMemory }) => inHundredths(100 * (1 - usedMemory)),
  }),
  gauge('executor-level', {
    help: 'The used part of what its control group allows, if that has a limit.',
    statsd: [`${EXECUTOR}.pct_used_ram_cgroup`],
    value: ({ usedGroupMemory }) => usedGroupMemory && inHundredths(100 * usedGroupMemory),
  }),
  gauge('executor-level', {
    help: 'The used part of its disk, in percent times 100.',
    statsd: [`${EXECUTOR}.pct_used_hdd`],
    value: ({ usedDisk }) => inHundredths(100 * usedDisk),
  }),
  gauge('executor-level', {
    help: 'The used part of the memory that an executor may have.',
    name: 'sluice_executor_memory_used_ratio',
    value: ({ usedMemory, usedGroupMemory = 0 }) => Math.max(usedMemory, usedGroupMemory),
  }),
  gauge('executor-level.usedDisk', {
    help: "The used part of the disk that has an executor's workspaces.",
    name: 'sluice_executor_disk_used_ratio',
  }),
];
