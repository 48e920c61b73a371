/** The metrics of executors by zone, mergers, nodes and semaphores. */
import { counter, gauge, timer, type Metric } from '../metric.ts';
import { BUCKETS, PIPELINE, TENANT } from './common.ts';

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

type ZoneField = 'online' | 'accepting' | 'running' | 'queued';
type GearmanField = 'running' | 'waiting' | 'workers';

function ofZones(what: string, name: Metric['name'], help: string, field: ZoneField): Metric[] {
  return [
    gauge(`zone-level.${field}`, {
      help: `${help}, by zone.`,
      name,
      labels: ['zone'],
      statsd: [`zuul.executors.zone.{zone:host}.${what}`],
    }),
    gauge('zone-level', {
      help: `${help}, of no zone.`,
      statsd: [`zuul.executors.unzoned.${what}`, `zuul.executors.${what}`],
      value: (fact) => (fact.zone === undefined ? fact[field] : undefined),
    }),
  ];
}

function ofGearman(what: string, name: Metric['name'], help: string, summed: GearmanField[]): Metric {
  const names = [`zuul.geard.${what}`];
  return gauge('gearman-level', {
    help: `${help}, at the built-in Gearman server.`,
    name,
    statsd: names,
    v2: names,
    value: (fact) => summed.reduce((sum, field) => sum + fact[field], 0),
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
  gauge('zone-level.slots', {
    help: 'Builds that the executors can run at once, by zone.',
    name: 'sluice_executor_slots',
    labels: ['zone'],
  }),

  gauge('merger-level.online', {
    help: 'Mergers.',
    name: 'sluice_mergers',
    statsd: ['zuul.mergers.online'],
  }),
  gauge('merger-level.running', {
    help: 'Merges that are under way.',
    name: 'sluice_running_merges',
    statsd: ['zuul.mergers.jobs_running'],
  }),
  gauge('merger-level.queued', {
    help: 'Merges that wait for a merger.',
    name: 'sluice_queued_merges',
    statsd: ['zuul.mergers.jobs_queued'],
  }),

  ofGearman('queue.running', 'sluice_gearman_running_jobs', 'Jobs that workers have', ['running']),
  ofGearman('queue.waiting', 'sluice_gearman_waiting_jobs', 'Jobs that wait for a worker', ['waiting']),
  ofGearman('queue.total', undefined, 'All jobs', ['running', 'waiting']),
  ofGearman('workers', 'sluice_gearman_workers', 'Workers', ['workers']),

  gauge('external-level.running', {
    help: 'External jobs that wait for their statuses.',
    name: 'sluice_external_running_builds',
  }),
  gauge('external-level.waiting', {
    help: 'External jobs that wait for a slot.',
    name: 'sluice_external_waiting_builds',
  }),
  gauge('external-level.branches', {
    help: 'Test branches that Sluice has pushed and not yet deleted.',
    name: 'sluice_test_branches',
  }),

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
  }),
  timer('node-request', {
    help: 'Time until a request for nodes was fulfilled or failed.',
    name: 'sluice_node_request_duration_seconds',
    labels: ['tenant', 'state'],
    buckets: BUCKETS.slow,
    statsd: [`${REQUESTS}.{state}`, ...byLabelAndSize(REQUESTS), `${PIPELINE}.node_request_time`],
    value: ({ state, waitMs }) => (state === 'canceled' ? undefined : waitMs),
  }),
  timer('node-request.waitMs', {
    help: 'The same, or until it was canceled.',
    statsd: ['zuul.nodepool.{state}', ...byLabelAndSize('zuul.nodepool')],
  }),
  gauge('request-level.requests', {
    help: 'Requests that wait for nodes.',
    name: 'sluice_waiting_node_requests',
    statsd: [
      `${REQUESTS}.current_requests`,
      `${REQUESTS}.tenant.{tenant:host}.current_requests`,
      'zuul.nodepool.current_requests',
      'zuul.nodepool.tenant.{tenant:host}.current_requests',
    ],
  }),
  gauge('provider-level.nodes', {
    help: 'Nodes, by provider and state.',
    name: 'sluice_nodes',
    labels: ['provider', 'state'],
  }),
  gauge('resource-level', {
    help: 'What the nodes in use have of a resource: `instances`, `cores` or `ram`.',
    name: 'sluice_resources_in_use',
    labels: ['tenant', 'resource'],
    statsd: IN_USE,
    value: ({ amount, isInUse }) => (isInUse ? amount : 0),
  }),
  gauge('resource-level.amount', {
    help: "The same for all of a tenant's nodes.",
    statsd: [`${RESOURCES}.total.tenant.{tenant:host}.{resource}`],
  }),
  counter('resource-used.amountSeconds', {
    help: 'What builds have used of a resource, times their seconds.',
    name: 'sluice_resource_seconds_total',
    labels: ['tenant', 'resource'],
    statsd: IN_USE,
  }),

  gauge('semaphore-level.holders', {
    help: "Holders of a tenant's semaphore.",
    statsd: [`${TENANT}.semaphore.{semaphore}.holders`],
  }),
  gauge('semaphore-level', {
    help: 'Holders of a global semaphore.',
    statsd: ['zuul.global_semaphore.{semaphore}.holders'],
    value: ({ tenant, holders }) => (tenant === undefined ? holders : undefined),
  }),
];
