/** The metrics of batches, lanes, flaky jobs, reuse and merge freezes. */
import { counter, gauge, type Metric } from '../metric.ts';
import { OF_PIPELINE } from './common.ts';

const OF_JOB = [...OF_PIPELINE, 'job'] as const;

export const POLICIES: readonly Metric[] = [
  counter('batch-started', {
    help: 'Batches that have started.',
    name: 'sluice_batches_total',
    labels: OF_PIPELINE,
  }),
  counter('batch-started.changes', {
    help: 'Changes in those batches.',
    name: 'sluice_batch_changes_total',
    labels: OF_PIPELINE,
  }),
  counter('batch-split', {
    help: 'Batches that have failed and been split.',
    name: 'sluice_batch_splits_total',
    labels: OF_PIPELINE,
  }),

  counter('lanes-found', {
    help: 'Items whose lanes were looked for, by whether they meet `all` others or `some`.',
    name: 'sluice_lane_items_total',
    labels: [...OF_PIPELINE, 'meets'],
  }),
  counter('refit-ended', {
    help: 'Items of lanes that were merged again to land, by whether their test `holds` or is `stale`.',
    name: 'sluice_lane_refits_total',
    labels: [...OF_PIPELINE, 'result'],
  }),

  counter('failure-retried', {
    help: 'Failures after which a job was run again.',
    name: 'sluice_failure_retries_total',
    labels: OF_JOB,
  }),
  counter('flake-found.failures', {
    help: 'Builds that have failed on inputs that their job has also passed on.',
    name: 'sluice_flaky_failures_total',
    labels: ['tenant', 'job'],
  }),
  counter('flake-found', {
    help: 'Machine time of those builds.',
    name: 'sluice_flaky_machine_seconds_total',
    labels: ['tenant', 'job'],
    value: ({ machineMs }) => machineMs / 1000,
  }),
  gauge('tenant-level.quarantines', {
    help: 'Jobs in quarantine.',
    name: 'sluice_quarantined_jobs',
    labels: ['tenant'],
  }),

  counter('result-reused', {
    help: 'Builds that were not run, because an earlier one had passed on the same inputs.',
    name: 'sluice_reused_builds_total',
    labels: OF_JOB,
  }),
  counter('result-reused', {
    help: 'Machine time that those earlier builds took.',
    name: 'sluice_reused_machine_seconds_total',
    labels: OF_JOB,
    value: ({ machineMs }) => machineMs / 1000,
  }),

  gauge('pipeline-level.freezes', {
    help: 'Freezes that are on.',
    name: 'sluice_freezes',
    labels: OF_PIPELINE,
  }),
  gauge('pipeline-level.frozenItems', {
    help: 'Items that a freeze keeps out of their queues.',
    name: 'sluice_frozen_items',
    labels: OF_PIPELINE,
  }),
];
