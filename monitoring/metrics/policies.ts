/** The metrics of batches, lanes, flaky jobs, reuse and merge freezes. */
import { counter, gauge, OF_PIPELINE, one, type Metric } from '../metric.ts';

const OF_JOB = [...OF_PIPELINE, 'job'] as const;

export const POLICIES: readonly Metric[] = [
  counter('batch-started', {
    help: 'Batches that have started.',
    name: 'sluice_batches_total',
    labels: OF_PIPELINE,
    value: one,
  }),
  counter('batch-started', {
    help: 'Changes in those batches.',
    name: 'sluice_batch_changes_total',
    labels: OF_PIPELINE,
    value: (fact) => fact.changes,
  }),
  counter('batch-split', {
    help: 'Batches that have failed and been split.',
    name: 'sluice_batch_splits_total',
    labels: OF_PIPELINE,
    value: one,
  }),

  counter('lanes-found', {
    help: 'Items whose lanes were looked for, by whether they meet `all` others or `some`.',
    name: 'sluice_lane_items_total',
    labels: [...OF_PIPELINE, 'meets'],
    value: one,
  }),
  counter('refit-ended', {
    help: 'Items of lanes that were merged again to land, by whether their test `holds` or is `stale`.',
    name: 'sluice_lane_refits_total',
    labels: [...OF_PIPELINE, 'result'],
    value: one,
  }),

  counter('failure-retried', {
    help: 'Failures after which a job was run again.',
    name: 'sluice_failure_retries_total',
    labels: OF_JOB,
    value: one,
  }),
  counter('flake-found', {
    help: 'Builds that have failed on inputs that their job has also passed on.',
    name: 'sluice_flaky_failures_total',
    labels: ['tenant', 'job'],
    value: (fact) => fact.failures,
  }),
  counter('flake-found', {
    help: 'Machine time of those builds.',
    name: 'sluice_flaky_machine_seconds_total',
    labels: ['tenant', 'job'],
    value: ({ machineMs }) => machineMs / 1000,
  }),
  gauge('tenant-level', {
    help: 'Jobs in quarantine.',
    name: 'sluice_quarantined_jobs',
    labels: ['tenant'],
    value: (fact) => fact.quarantines,
  }),

  counter('result-reused', {
    help: 'Builds that were not run, because an earlier one had passed on the same inputs.',
    name: 'sluice_reused_builds_total',
    labels: OF_JOB,
    value: one,
  }),
  counter('result-reused', {
    help: 'Machine time that those earlier builds took.',
    name: 'sluice_reused_machine_seconds_total',
    labels: OF_JOB,
    value: ({ machineMs }) => machineMs / 1000,
  }),

  gauge('pipeline-level', {
    help: 'Freezes that are on.',
    name: 'sluice_freezes',
    labels: OF_PIPELINE,
    value: (fact) => fact.freezes,
  }),
  gauge('pipeline-level', {
    help: 'Items that a freeze keeps out of their queues.',
    name: 'sluice_frozen_items',
    labels: OF_PIPELINE,
    value: (fact) => fact.frozenItems,
  }),
];
