/** The metrics of events on their way from a forge to a pipeline. */
import {
  BUCKETS,
  counter,
  gauge,
  OF_PIPELINE,
  one,
  PIPELINE,
  TENANT,
  timer,
  type Metric,
} from '../metric.ts';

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
    value: one,
  }),
  gauge('forge-level', {
    help: "Whether this node's last try to reach the server of a connection has worked.",
    name: 'sluice_connection_up',
    labels: ['connection'],
    value: (fact) => fact.isUp,
  }),
  gauge('connection-level', {
    help: 'Events that a connection has not yet handed to the tenants.',
    name: 'sluice_connection_waiting_events',
    labels: ['connection'],
    statsd: ['zuul.scheduler.eventqueues.connection.{connection}'],
    value: (fact) => fact.events,
  }),
  gauge('site-level', {
    help: 'Changes to the list of tenants that wait.',
    statsd: ['zuul.scheduler.eventqueues.management'],
    value: (fact) => fact.reconfigurations,
  }),
  gauge('tenant-level', {
    help: 'Events that a tenant has yet to route.',
    name: 'sluice_tenant_waiting_events',
    labels: ['tenant'],
    statsd: [`${TENANT}.trigger_events`],
    value: (fact) => fact.triggers,
  }),
  gauge('tenant-level', {
    help: 'Commands that a tenant has yet to carry out.',
    statsd: [`${TENANT}.management_events`],
    value: (fact) => fact.commands,
  }),
  gauge('tenant-level', {
    help: 'Whether a tenant has a configuration.',
    name: 'sluice_tenant_loaded',
    labels: ['tenant'],
    value: (fact) => fact.isLoaded,
  }),
  gauge('tenant-level', {
    help: "Errors in a tenant's configuration.",
    name: 'sluice_tenant_config_errors',
    labels: ['tenant'],
    value: (fact) => fact.errors,
  }),
  timer('work-done', {
    help: "Time to read and load a tenant's configuration, or the part of it that has moved.",
    name: 'sluice_reconfiguration_duration_seconds',
    labels: ['tenant'],
    buckets: BUCKETS.medium,
    statsd: [`${TENANT}.reconfiguration_time`],
    value: ({ request, durationMs }) => (request === 'load-layout' ? durationMs : undefined),
  }),
  timer('item-entered', {
    help: 'Time from the arrival of an event until its item is in the pipeline.',
    name: 'sluice_event_enqueue_duration_seconds',
    labels: OF_PIPELINE,
    buckets: BUCKETS.medium,
    statsd: [`${TENANT}.event_enqueue_time`, `${PIPELINE}.event_enqueue_time`],
    value: (fact) => fact.sinceReceivedMs,
  }),
  timer('item-entered', {
    help: 'The same, without the time to read the change from its forge.',
    statsd: [`${TENANT}.event_enqueue_processing_time`],
    value: (fact) => fact.sinceForwardedMs,
  }),
  gauge('pipeline-level', {
    help: 'Events that wait for a pipeline.',
    statsd: [`${PIPELINE}.trigger_events`],
    value: (fact) => fact.triggers,
  }),
  gauge('pipeline-level', {
    help: 'Results that wait for a pipeline.',
    statsd: [`${PIPELINE}.result_events`],
    value: (fact) => fact.results,
  }),
  gauge('pipeline-level', {
    help: 'Commands that wait for a pipeline.',
    statsd: [`${PIPELINE}.management_events`],
    value: (fact) => fact.commands,
  }),
];
