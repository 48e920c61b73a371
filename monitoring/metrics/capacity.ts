/** The metrics of executors by zone, mergers, nodes and semaphores. */
import type { GearmanGauges } from '../../model/facts.ts';
import { BUCKETS, counter, gauge, one, PIPELINE, TENANT, timer, type Metric } from '../metric.ts';

const REQUESTS = 'zuul.nodepool.requests';
const RESOURCES = 'zuul.nodepool.resources';

/** The second and third prefixes are the ones that older versions of Zuul used. */
const IN_USE = [`${RESOURCES}.in_use`, RESOURCES, `${REQUESTS}.resources`].flatMap((root) => [
  `${root}.tenant.{tenant:host}.{resource}`,
  `${root}.project.{hostname}/{project:host}.{resource}`,
]);

const byLabelAndSize = (root: string): string[] => [
  `${root}.{state}.label.{nodeLabel:host}`,
  `${root}.{state}.size.{size}`,
];

function ofZones(
  what: string,
  name: Metric['name'],
  help: string,
  field: 'online' | 'accepting' | 'running' | 'queued',
): Metric[] {
  return [
    gauge('zone-level', {
      help: `${help}, by zone.`,
      name,
      labels: ['zone'],
      statsd: [`zuul.executors.zone.{zone:host}.${what}`],
      value: (fact) => fact[field],
    }),
    gauge('zone-level', {
      help: `${help}, of no zone.`,
      statsd: [`zuul.executors.unzoned.${what}`, `zuul.executors.${what}`],
      value: (fact) => (fact.zone === undefined ? fact[field] : undefined),
    }),
  ];
}

function ofGearman(
  what: string,
  name: Metric['name'],
  help: string,
  value: (fact: GearmanGauges) => number,
): Metric {
  const names = [`zuul.geard.${what}`];
  return gauge('gearman-level', {
    help: `${help}, at the built-in Gearman server.`,
    name,
    statsd: names,
    v2: names,
    value,
  });
}

export const CAPACITY: readonly Metric[] = [
  ...ofZones('online', 'sluice_executors', 'Executors', 'online'),
  ...ofZones(
    'accepting',
    'sluice_accepting_executors',
    'Executors that would take another build',
    'accepting',
  ),
  ...ofZones('jobs_running', 'sluice_running_builds', 'Builds that have an executor', 'running'),
  ...ofZones('jobs_queued', 'sluice_queued_builds', 'Builds that wait for an executor', 'queued'),
  gauge('zone-level', {
    help: 'Builds that the executors can run at once, by zone.',
    name: 'sluice_executor_slots',
    labels: ['zone'],
    value: (fact) => fact.slots,
  }),

  gauge('merger-level', {
    help: 'Mergers.',
    name: 'sluice_mergers',
    statsd: ['zuul.mergers.online'],
    value: (fact) => fact.online,
  }),
  gauge('merger-level', {
    help: 'Merges that are under way.',
    name: 'sluice_running_merges',
    statsd: ['zuul.mergers.jobs_running'],
    value: (fact) => fact.running,
  }),
  gauge('merger-level', {
    help: 'Merges that wait for a merger.',
    name: 'sluice_queued_merges',
    statsd: ['zuul.mergers.jobs_queued'],
    value: (fact) => fact.queued,
  }),

  ofGearman(
    'queue.running',
    'sluice_gearman_running_jobs',
    'Jobs that workers have',
    ({ running }) => running,
  ),
  ofGearman(
    'queue.waiting',
    'sluice_gearman_waiting_jobs',
    'Jobs that wait for a worker',
    ({ waiting }) => waiting,
  ),
  ofGearman('queue.total', undefined, 'All jobs', ({ running, waiting }) => running + waiting),
  ofGearman('workers', 'sluice_gearman_workers', 'Workers', ({ workers }) => workers),

  counter('node-request', {
    help: 'Requests for nodes that were requested, fulfilled, failed or canceled.',
    name: 'sluice_node_requests_total',
    labels: ['tenant', 'state'],
    statsd: [
      `${REQUESTS}.{state}.total`,
      ...byLabelAndSize(REQUESTS),
      'zuul.nodepool.{state}',
      ...byLabelAndSize('zuul.nodepool'),
    ],
    value: one,
  }),
  timer('node-request', {
    help: 'Time until a request for nodes was fulfilled or failed.',
    name: 'sluice_node_request_duration_seconds',
    labels: ['tenant', 'state'],
    buckets: BUCKETS.slow,
    statsd: [`${REQUESTS}.{state}`, ...byLabelAndSize(REQUESTS), `${PIPELINE}.node_request_time`],
    value: ({ state, waitMs }) => (state === 'canceled' ? undefined : waitMs),
  }),
  timer('node-request', {
    help: 'The same, or until it was canceled.',
    statsd: ['zuul.nodepool.{state}', ...byLabelAndSize('zuul.nodepool')],
    value: (fact) => fact.waitMs,
  }),
  gauge('request-level', {
    help: 'Requests that wait for nodes.',
    name: 'sluice_waiting_node_requests',
    statsd: [
      `${REQUESTS}.current_requests`,
      `${REQUESTS}.tenant.{tenant:host}.current_requests`,
      'zuul.nodepool.current_requests',
      'zuul.nodepool.tenant.{tenant:host}.current_requests',
    ],
    value: (fact) => fact.requests,
  }),
  gauge('provider-level', {
    help: 'Nodes, by provider and state.',
    name: 'sluice_nodes',
    labels: ['provider', 'state'],
    value: (fact) => fact.nodes,
  }),
  gauge('resource-level', {
    help: 'What the nodes in use have of a resource: `instances`, `cores` or `ram`.',
    name: 'sluice_resources_in_use',
    labels: ['tenant', 'resource'],
    statsd: IN_USE,
    value: ({ amount, isInUse }) => (isInUse ? amount : 0),
  }),
  gauge('resource-level', {
    help: "The same for all of a tenant's nodes.",
    statsd: [`${RESOURCES}.total.tenant.{tenant:host}.{resource}`],
    value: (fact) => fact.amount,
  }),
  counter('resource-used', {
    help: 'What builds have used of a resource, times their seconds.',
    name: 'sluice_resource_seconds_total',
    labels: ['tenant', 'resource'],
    statsd: IN_USE,
    value: (fact) => fact.amountSeconds,
  }),

  gauge('semaphore-level', {
    help: "Holders of a tenant's semaphore.",
    statsd: [`${TENANT}.semaphore.{semaphore}.holders`],
    value: (fact) => fact.holders,
  }),
  gauge('semaphore-level', {
    help: 'Holders of a global semaphore.',
    statsd: ['zuul.global_semaphore.{semaphore}.holders'],
    value: ({ tenant, holders }) => (tenant === undefined ? holders : undefined),
  }),
];
