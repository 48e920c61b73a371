import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { OPEN_ACCESS } from '../../model/site/access.ts';
import type { Change } from '../../model/change.ts';
import type {
  FinishedItem,
  ItemStatus,
  JobStatus,
  PipelineStatus,
  SiteView,
  TenantStatus,
} from '../../model/status.ts';
import { healthOf } from '../../monitoring/health.ts';
import { startWeb, type WebOptions } from '../../web/server.ts';

export const NOW_MS = Date.now();

export function change(name: string, rest: Partial<Change> = {}): Change {
  return {
    connection: 'local',
    project: 'org/app',
    number: 7,
    patchset: 1,
    branch: 'main',
    commit: 'c'.repeat(40),
    ref: `refs/for/main/${name}`,
    state: 'open',
    label: `org/app#${name}`,
    subject: `Subject of ${name}`,
    author: 'Author',
    dependsOn: [],
    facts: {},
    ...rest,
  };
}

export function job(name: string, rest: Partial<JobStatus> = {}): JobStatus {
  return { name, voting: true, state: 'running', startedAtMs: NOW_MS - 5000, ...rest };
}

export function done(name: string, result: JobStatus['result'], rest: Partial<JobStatus> = {}): JobStatus {
  return job(name, { state: 'done', result, durationMs: 2500, logUrl: `/logs/${name}`, ...rest });
}

function common(name: string) {
  const subject = { kind: 'change', change: change(name) } as const;
  return { id: name, event: `event-${name}`, subject, enqueuedAtMs: NOW_MS - 90_000, jobs: [] };
}

export function item(name: string, rest: Partial<ItemStatus> = {}): ItemStatus {
  return { ...common(name), phase: 'testing', generation: 1, ...rest };
}

export function finished(name: string, rest: Partial<FinishedItem> = {}): FinishedItem {
  return { ...common(name), finishedAtMs: NOW_MS - 30_000, result: 'MERGED', ...rest };
}

export function gate(items: ItemStatus[], rest: Partial<PipelineStatus> = {}): PipelineStatus {
  const queues = [{ name: 'shared', window: 20, items }];
  return { name: 'gate', description: '', manager: 'dependent', queues, reporting: 0, recent: [], ...rest };
}

export function tenant(pipelines: PipelineStatus[], rest: Partial<TenantStatus> = {}): TenantStatus {
  return { name: 'main', ready: true, problems: [], pipelines, ...rest };
}

/** A tenant with one of everything that the status can show. */
export function busyTenant(): TenantStatus {
  const items = [
    item('first', {
      phase: 'passed',
      jobs: [done('unit', 'SUCCESS'), done('lint', 'FAILURE', { voting: false })],
    }),
    item('broken', {
      phase: 'failing',
      testedOn: 'first',
      jobs: [done('unit', 'TIMED_OUT', { detail: 'It ran for more than 60 s.' }), job('lint', { tries: 2 })],
    }),
    item('ring-a', {
      testedOn: 'first',
      generation: 2,
      cycle: [change('ring-a'), change('ring-b', { project: 'org/lib', label: 'org/lib#ring-b', number: 8 })],
      jobs: [
        job('registry', { paused: true, changes: ['org/lib#ring-b'] }),
        job('deploy', { state: 'waiting', startedAtMs: undefined, waitingFor: 'the semaphore staging' }),
        job('unit', { state: 'queued', startedAtMs: undefined }),
      ],
    }),
    item('late', { phase: 'waiting', generation: 0, waitingFor: 'a place in the window' }),
  ];
  const check = gate([], {
    name: 'check',
    description: 'Tests each proposed change by itself.',
    manager: 'independent',
    paused: true,
    disabled: true,
    queues: [
      {
        name: 'org/app',
        window: 0,
        items: [item('top', { carried: [change('under')], jobs: [job('unit')] })],
      },
    ],
  });
  const main = gate([], {
    description: 'Merges approved changes.',
    queues: [{ name: 'shared', window: 3, items }],
    reporting: 1,
    recent: [
      finished('landed', { jobs: [done('unit', 'SUCCESS')] }),
      finished('clash', { result: 'MERGE_CONFLICT', reason: 'It conflicts in README.md\n\nRebase it.' }),
    ],
    keptOut: [{ change: change('eager'), event: 'event-eager', atMs: NOW_MS, reason: 'It is not approved.' }],
  });
  const place = { project: 'org/app', branch: 'main', path: 'zuul.yaml' };

  return tenant([check, main], {
    problems: [
      { ...place, severity: 'warning', line: 9, message: '"cleanup-run" is deprecated.' },
      { ...place, severity: 'error', line: 3, message: 'There is no job "tset".\nDid you mean "test"?' },
    ],
  });
}

export function viewOf(...tenants: TenantStatus[]): SiteView {
  return {
    tenants: tenants.map(({ name }) => name),
    status: async (name) => tenants.find((candidate) => candidate.name === name),
    members: () => [],
    isReady: async () => true,
  };
}

/** Each tenant has these rules, and every project. */
export function tenantsWith(access) {
  const named = (project: string) => ({ connection: 'local', project, canonicalName: `local/${project}` });
  return {
    accessTo: async (name?: string) => (name === undefined ? OPEN_ACCESS : access),
    projectsOf: async () => ({ named, withId: ({ project }) => named(project) }),
  };
}

/** Runs the real server on a free port until the test ends. */
export async function serve(view: SiteView, options: Partial<WebOptions> = {}) {
  const log = pino({ level: 'silent' });
  const web = await startWeb({
    view,
    log,
    version: '1.2.3',
    connections: [],
    authenticators: [],
    webhooks: new Map(),
    tenants: tenantsWith(OPEN_ACCESS),
    history: { builds: async () => [], buildsets: async () => [] },
    probes: {
      health: () =>
        healthOf(
          { stage: () => 'running', isReady: () => view.isReady(), isExecutorPaused: () => false },
          'web',
        ),
      metrics: async () => '',
    },
    logFolder: '/nonexistent',
    listenAddress: '127.0.0.1',
    port: 0,
    ...options,
  });
  onTestFinished(() => web.close());

  const get = (path: string, init?: RequestInit) => fetch(web.url + path, init);
  return {
    ...web,
    get,
    json: async (path: string) => (await get(path)).json(),
    text: async (path: string) => (await get(path)).text(),
  };
}
