/** The metrics of Sluice's own nodes, cells and journals. */
import { counter, gauge, timer, type Metric } from '../metric.ts';
import { BUCKETS, PIPELINE } from './common.ts';

function ofJournal(fact: 'journal-read' | 'journal-written', verb: string, when: string): Metric[] {
  const name = (what: string) => [`${PIPELINE}.${verb}_${what}`];

  return [
    timer(`${fact}.durationMs`, {
      help: `Time that a pipeline's journal took ${when}.`,
      statsd: name('time'),
    }),
    gauge(`${fact}.records`, { help: 'Its records.', statsd: name('znodes') }),
    gauge(`${fact}.rows`, { help: 'Their rows.', statsd: name('objects') }),
    gauge(`${fact}.bytes`, { help: 'Their bytes.', statsd: name('bytes') }),
  ];
}

const sizes = (root: string): string[] => [`${root}.data_size_compressed`, `${root}.data_size_uncompressed`];

export const RUNTIME: readonly Metric[] = [
  gauge('role-level', {
    help: 'One for each role of this node, with its version.',
    name: 'sluice_role_info',
    labels: ['role', 'version'],
  }),
  gauge('node-level.isConnected', {
    help: 'Whether this node reaches NATS.',
    name: 'sluice_nats_connected',
  }),
  timer('loop-lagged.lagMs', {
    help: 'How late a timer of this node fires, four times a second.',
    name: 'sluice_event_loop_lag_seconds',
    buckets: BUCKETS.fast,
  }),

  gauge('cell-level', {
    help: 'Cells that this node owns.',
    name: 'sluice_cells',
    labels: ['kind'],
  }),
  gauge('cell-level.mailbox', {
    help: 'Messages that have reached their owner, and wait for a turn.',
    name: 'sluice_mailbox_messages',
    labels: ['kind'],
  }),
  gauge('cell-level.outbox', {
    help: 'Sends that are not known to be stored.',
    name: 'sluice_outbox_messages',
    labels: ['kind'],
  }),
  gauge('cell-level.rows', {
    help: "Rows of the actors' state.",
    name: 'sluice_state_rows',
    labels: ['kind'],
  }),
  gauge('state-weighed.bytes', {
    help: "Bytes of a pipeline's state. It is not compressed.",
    statsd: sizes(PIPELINE),
  }),
  gauge('state-weighed.bytes', {
    help: "Bytes of a connection's state, which is mostly its cache of changes.",
    statsd: sizes('zuul.connection.{connection}.cache'),
  }),
  counter('cell-handed-over', {
    help: 'Cells that this node has taken over from another.',
    name: 'sluice_cell_handovers_total',
  }),
  counter('cell-stopped', {
    help: 'Times that a cell stopped on a failure, and was started again from its journal.',
    name: 'sluice_cell_restarts_total',
  }),
  timer('cell-claimed.durationMs', {
    help: 'Time to replay and claim a journal.',
    name: 'sluice_replay_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.medium,
    statsd: [`${PIPELINE}.refresh`],
  }),
  counter('dead-letter', {
    help: 'Messages that an actor has failed on.',
    name: 'sluice_dead_letters_total',
  }),
  gauge('cell-level.deadLetters', {
    help: 'Those that are kept, and have not been tried again.',
    name: 'sluice_kept_dead_letters',
    labels: ['kind'],
  }),

  counter('turn-taken.messages', {
    help: 'Messages that actors have handled.',
    name: 'sluice_messages_total',
    labels: ['kind'],
  }),
  timer('turn-taken.decideMs', {
    help: "Time that a turn's actors took.",
    name: 'sluice_turn_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.fast,
    statsd: [`${PIPELINE}.process`, `${PIPELINE}.event_process`],
  }),
  timer('turn-taken.commitMs', {
    help: 'Time to commit a turn.',
    name: 'sluice_commit_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.fast,
  }),
  timer('turn-taken', {
    help: 'Both together.',
    statsd: [`${PIPELINE}.handling`],
    value: ({ decideMs, commitMs }) => decideMs + commitMs,
  }),
  counter('journal-written.bytes', {
    help: 'Bytes written to journals.',
    name: 'sluice_journal_written_bytes_total',
    labels: ['kind'],
  }),
  ...ofJournal('journal-written', 'write', 'to store one turn'),
  ...ofJournal('journal-read', 'read', 'to be read, when its owner took it'),

  counter('work-done', {
    help: 'Requests that workers have done, or failed at.',
    name: 'sluice_work_requests_total',
    labels: ['worker', 'request', 'outcome'],
  }),
  timer('work-done', {
    help: 'Time that a worker took for a request. Polls are left out, since they wait for news.',
    name: 'sluice_work_duration_seconds',
    labels: ['worker', 'request'],
    buckets: BUCKETS.medium,
    value: ({ request, durationMs }) => (request === 'poll' ? undefined : durationMs),
  }),
];
