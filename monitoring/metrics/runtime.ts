/** The metrics of Sluice's own nodes, cells and journals. */
import { BUCKETS, counter, gauge, one, PIPELINE, timer, type Metric } from '../metric.ts';

function ofJournal(fact: 'journal-read' | 'journal-written', verb: string, when: string): Metric[] {
  const name = (what: string) => [`${PIPELINE}.${verb}_${what}`];

  return [
    timer(fact, {
      help: `Time that a pipeline's journal took ${when}.`,
      statsd: name('time'),
      value: ({ durationMs }) => durationMs,
    }),
    gauge(fact, { help: 'Its records.', statsd: name('znodes'), value: ({ records }) => records }),
    gauge(fact, { help: 'Their rows.', statsd: name('objects'), value: ({ rows }) => rows }),
    gauge(fact, { help: 'Their bytes.', statsd: name('bytes'), value: ({ bytes }) => bytes }),
  ];
}

const sizes = (root: string): string[] => [`${root}.data_size_compressed`, `${root}.data_size_uncompressed`];

export const RUNTIME: readonly Metric[] = [
  gauge('role-level', {
    help: 'One for each role of this node, with its version.',
    name: 'sluice_role_info',
    labels: ['role', 'version'],
    value: one,
  }),
  gauge('node-level', {
    help: 'Whether this node reaches NATS.',
    name: 'sluice_nats_connected',
    value: (fact) => fact.isConnected,
  }),
  timer('loop-lagged', {
    help: 'How late a timer of this node fires, four times a second.',
    name: 'sluice_event_loop_lag_seconds',
    buckets: BUCKETS.fast,
    value: (fact) => fact.lagMs,
  }),

  gauge('cell-level', {
    help: 'Cells that this node owns.',
    name: 'sluice_cells',
    labels: ['kind'],
    value: one,
  }),
  gauge('cell-level', {
    help: 'Messages that have reached their owner, and wait for a turn.',
    name: 'sluice_mailbox_messages',
    labels: ['kind'],
    value: (fact) => fact.mailbox,
  }),
  gauge('cell-level', {
    help: 'Sends that are not known to be stored.',
    name: 'sluice_outbox_messages',
    labels: ['kind'],
    value: (fact) => fact.outbox,
  }),
  gauge('cell-level', {
    help: "Rows of the actors' state.",
    name: 'sluice_state_rows',
    labels: ['kind'],
    value: (fact) => fact.rows,
  }),
  gauge('state-weighed', {
    help: "Bytes of a pipeline's state. It is not compressed.",
    statsd: sizes(PIPELINE),
    value: (fact) => fact.bytes,
  }),
  gauge('state-weighed', {
    help: "Bytes of a connection's state, which is mostly its cache of changes.",
    statsd: sizes('zuul.connection.{connection}.cache'),
    value: (fact) => fact.bytes,
  }),
  counter('cell-handed-over', {
    help: 'Cells that this node has taken over from another.',
    name: 'sluice_cell_handovers_total',
    value: one,
  }),
  counter('cell-stopped', {
    help: 'Times that a cell stopped on a failure, and was started again from its journal.',
    name: 'sluice_cell_restarts_total',
    value: one,
  }),
  timer('cell-claimed', {
    help: 'Time to replay and claim a journal.',
    name: 'sluice_replay_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.medium,
    statsd: [`${PIPELINE}.refresh`],
    value: (fact) => fact.durationMs,
  }),
  counter('dead-letter', {
    help: 'Messages that an actor has failed on.',
    name: 'sluice_dead_letters_total',
    value: one,
  }),
  gauge('cell-level', {
    help: 'Those that are kept, and have not been tried again.',
    name: 'sluice_kept_dead_letters',
    labels: ['kind'],
    value: (fact) => fact.deadLetters,
  }),

  counter('turn-taken', {
    help: 'Messages that actors have handled.',
    name: 'sluice_messages_total',
    labels: ['kind'],
    value: (fact) => fact.messages,
  }),
  timer('turn-taken', {
    help: "Time that a turn's actors took.",
    name: 'sluice_turn_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.fast,
    statsd: [`${PIPELINE}.process`, `${PIPELINE}.event_process`],
    value: (fact) => fact.decideMs,
  }),
  timer('turn-taken', {
    help: 'Time to commit a turn.',
    name: 'sluice_commit_duration_seconds',
    labels: ['kind'],
    buckets: BUCKETS.fast,
    value: (fact) => fact.commitMs,
  }),
  timer('turn-taken', {
    help: 'Both together.',
    statsd: [`${PIPELINE}.handling`],
    value: ({ decideMs, commitMs }) => decideMs + commitMs,
  }),
  counter('journal-written', {
    help: 'Bytes written to journals.',
    name: 'sluice_journal_written_bytes_total',
    labels: ['kind'],
    value: (fact) => fact.bytes,
  }),
  ...ofJournal('journal-written', 'write', 'to store one turn'),
  ...ofJournal('journal-read', 'read', 'to be read, when its owner took it'),

  counter('work-done', {
    help: 'Requests that workers have done, or failed at.',
    name: 'sluice_work_requests_total',
    labels: ['worker', 'request', 'outcome'],
    value: one,
  }),
  timer('work-done', {
    help: 'Time that a worker took for a request. Polls are left out, since they wait for news.',
    name: 'sluice_work_duration_seconds',
    labels: ['worker', 'request'],
    buckets: BUCKETS.medium,
    value: ({ request, durationMs }) => (request === 'poll' ? undefined : durationMs),
  }),
];
