/** The metrics of events on their way from a forge to a pipeline. */
import { counter, gauge, timer, type Metric } from '../metric.ts';
import { BUCKETS, OF_PIPELINE, PIPELINE, TENANT } from './common.ts';

export const EVENTS: readonly Metric[] = [
  counter('event-forwarded', {
    help: 'Events from forges.',
    name: 'sluice_events_total',
    labels: ['connection', 'eventType'],
    statsd: [
      'zuul.event.{driver}.{eventType}',
      'zuul.event.{driver}.{connection}.{eventType}',
      'zuul.event.{driver}.event.{eventType}',
    ],
    v2: ['{driver}.event.{eventType}', '{driver}.events.{eventType}'],
  }),
  gauge('forge-level.isUp', {
    help: "Whether this node's last try to reach the server of a connection has worked.",
    name: 'sluice_connection_up',
    labels: ['connection'],
  }),
  gauge('connection-level.events', {
    help: 'Events that a connection has not yet handed to the tenants.',
    name: 'sluice_connection_waiting_events',
    labels: ['connection'],
    statsd: ['zuul.scheduler.eventqueues.connection.{connection}'],
  }),
  gauge('site-level.reconfigurations', {
    help: 'Changes to the list of tenants that wait.',
    statsd: ['zuul.scheduler.eventqueues.management'],
  }),
  gauge('tenant-level.triggers', {
    help: 'Events that a tenant has yet to route.',
    name: 'sluice_tenant_waiting_events',
    labels: ['tenant'],
    statsd: [`${TENANT}.trigger_events`],
  }),
  gauge('tenant-level.commands', {
    help: 'Commands that a tenant has yet to carry out.',
    statsd: [`${TENANT}.management_events`],
  }),
  gauge('tenant-level.isLoaded', {
    help: 'Whether a tenant has a configuration.',
    name: 'sluice_tenant_loaded',
    labels: ['tenant'],
  }),
  gauge('tenant-level.errors', {
    help: "Errors in a tenant's configuration.",
    name: 'sluice_tenant_config_errors',
    labels: ['tenant'],
  }),
  timer('work-done', {
    help: "Time to read and load a tenant's configuration, or the part of it that has moved.",
    name: 'sluice_reconfiguration_duration_seconds',
    labels: ['tenant'],
    buckets: BUCKETS.medium,
    statsd: [`${TENANT}.reconfiguration_time`],
    value: ({ request, durationMs }) => (request === 'load-layout' ? durationMs : undefined),
  }),
  timer('item-entered.sinceReceivedMs', {
    help: 'Time from the arrival of an event until its item is in the pipeline.',
    name: 'sluice_event_enqueue_duration_seconds',
    labels: OF_PIPELINE,
    buckets: BUCKETS.medium,
    statsd: [`${TENANT}.event_enqueue_time`, `${PIPELINE}.event_enqueue_time`],
  }),
  timer('item-entered.sinceForwardedMs', {
    help: 'The same, without the time to read the change from its forge.',
    statsd: [`${TENANT}.event_enqueue_processing_time`],
  }),
  gauge('pipeline-level.triggers', {
    help: 'Events that wait for a pipeline.',
    statsd: [`${PIPELINE}.trigger_events`],
  }),
  gauge('pipeline-level.results', {
    help: 'Results that wait for a pipeline.',
    statsd: [`${PIPELINE}.result_events`],
  }),
  gauge('pipeline-level.commands', {
    help: 'Commands that wait for a pipeline.',
    statsd: [`${PIPELINE}.management_events`],
  }),
];
