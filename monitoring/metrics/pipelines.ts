/** The metrics of pipelines, their queues and their items. */
import { counter, gauge, timer, type Metric } from '../metric.ts';
import { BUCKETS, OF_PIPELINE, ofResults, PIPELINE, PROJECT, V2_PIPELINE } from './common.ts';

/** A per-branch queue is reported only under the name that includes its branch. */
const ofQueue = (what: string): string[] => [
  `${PIPELINE}.queue.{queue:path}[.branch.{queueBranch:path}].${what}`,
];

export const PIPELINES: readonly Metric[] = [
  gauge('pipeline-level.changes', {
    help: 'Changes and refs in a pipeline.',
    name: 'sluice_pipeline_changes',
    labels: OF_PIPELINE,
    statsd: [`${PIPELINE}.current_changes`],
    v2: [`${V2_PIPELINE}.current_changes`],
  }),
  gauge('pipeline-level.window', {
    help: "The window that a pipeline's queues start with. Zero is no limit.",
    statsd: [`${PIPELINE}.window`],
  }),
  gauge('pipeline-level.isPaused', {
    help: 'Whether a pipeline is paused.',
    name: 'sluice_pipeline_paused',
    labels: OF_PIPELINE,
  }),
  gauge('pipeline-level', {
    help: "The longest that an item has been at the head of one of a pipeline's queues.",
    name: 'sluice_pipeline_head_age_seconds',
    labels: OF_PIPELINE,
    value: ({ stalledMs }) => stalledMs / 1000,
  }),
  gauge('queue-level.changes', {
    help: 'Changes in a queue of a dependent pipeline.',
    statsd: ofQueue('current_changes'),
  }),
  gauge('queue-level.window', {
    help: "A queue's window. Zero is no limit.",
    name: 'sluice_queue_window',
    labels: [...OF_PIPELINE, 'queue', 'queueBranch'],
    statsd: ofQueue('window'),
  }),
  gauge('project-level.changes', {
    help: "A branch's changes in a pipeline.",
    statsd: [`${PROJECT}.current_changes`],
    v2: [`${V2_PIPELINE}.{project:path}.current_changes`],
  }),

  counter('item-left.changes', {
    help: 'Changes and refs that have left a pipeline.',
    name: 'sluice_changes_total',
    labels: [...OF_PIPELINE, 'result'],
    atZero: ofResults('MERGED', 'SUCCESS', 'FAILURE'),
    statsd: [`${PIPELINE}.total_changes`, ...ofQueue('total_changes')],
    v2: [`${V2_PIPELINE}.total_changes`],
  }),
  timer('item-left.residentMs', {
    help: 'Time that an item was in a pipeline.',
    name: 'sluice_item_duration_seconds',
    labels: OF_PIPELINE,
    buckets: BUCKETS.slow,
    statsd: [`${PIPELINE}.resident_time`, ...ofQueue('resident_time')],
    v2: [`${V2_PIPELINE}.resident_time`],
  }),
  counter('change-left', {
    help: "A branch's changes that have left a pipeline.",
    statsd: [`${PROJECT}.total_changes`],
    v2: [`${V2_PIPELINE}.{project:path}.total_changes`],
  }),
  timer('change-left.residentMs', {
    help: "Time that a branch's change was in a pipeline.",
    statsd: [`${PROJECT}.resident_time`],
    v2: [`${V2_PIPELINE}.{project:path}.resident_time`],
  }),
  timer('item-left', {
    help: 'Time from the event that brought a change, such as its approval, until it has merged.',
    name: 'sluice_time_to_merge_seconds',
    labels: OF_PIPELINE,
    atZero: [{}],
    buckets: BUCKETS.slow,
    value: ({ result, sinceReceivedMs, residentMs }) =>
      result === 'MERGED' ? (sinceReceivedMs ?? residentMs) : undefined,
  }),

  counter('queue-reset', {
    help: 'Times that tests had to start again, by the cause and by the job that failed.',
    name: 'sluice_resets_total',
    labels: [...OF_PIPELINE, 'cause', 'job'],
  }),
  counter('queue-reset.items', {
    help: 'Items whose tests those resets ended.',
    name: 'sluice_reset_items_total',
    labels: [...OF_PIPELINE, 'cause', 'job'],
  }),
  counter('work-discarded', {
    help: 'Machine time of builds whose results were thrown away: their time, times their nodes.',
    name: 'sluice_discarded_machine_seconds_total',
    labels: [...OF_PIPELINE, 'cause'],
    atZero: [{ cause: 'reset' }],
    value: ({ machineMs }) => machineMs / 1000,
  }),

  timer('changes-merged.durationMs', {
    help: 'Time that an item waited for its speculative merges.',
    name: 'sluice_merge_wait_seconds',
    labels: OF_PIPELINE,
    atZero: [{}],
    buckets: BUCKETS.medium,
    statsd: [`${PIPELINE}.merge_request_time`],
  }),
  timer('work-done', {
    help: 'Time that a merger took for one change.',
    statsd: [`${PIPELINE}.merger_merge_op_time`],
    value: ({ request, durationMs }) => (request === 'speculate' ? durationMs : undefined),
  }),
  timer('files-listed.durationMs', {
    help: "Time that a merger took to list a change's files.",
    statsd: [`${PIPELINE}.merger_files_changes_op_time`],
  }),
  timer('jobs-frozen.layoutMs', {
    help: 'Time to make the configuration that a change proposes.',
    statsd: [`${PIPELINE}.layout_generation_time`],
  }),
  timer('jobs-frozen.freezeMs', {
    help: "Time to freeze an item's jobs.",
    statsd: [`${PIPELINE}.job_freeze_time`],
  }),
];
