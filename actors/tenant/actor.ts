import type { FlakeReport } from '../../model/builds/flakes.ts';
import type { Receipt } from '../../model/command.ts';
import type { Gauges } from '../../model/facts.ts';
import { failureIn } from '../../model/faults/failure.ts';
import type { ConfigProblem, LayoutSummary } from '../../model/pipeline.ts';
import type { Access } from '../../model/site/access.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { namesOf } from '../../runtime/address.ts';
import { logOperator } from '../audit.ts';
import { countOf } from '../collections.ts';
import { quarantinesAt } from './commands/quarantine.ts';
import { adoptLayout, retire } from './configuration/layout.ts';
import { onLoadEnded, onLoadFailed, onRereadDue, requestLoad } from './configuration/loading.ts';
import type { TenantMessage } from './messages.ts';
import { recordReceipt, reply } from './receipts.ts';
import { doOneTask, recover } from './recovery.ts';
import { findPass, onJobResult, rankFlakes } from './results.ts';
import { onTipRead } from './routing/branch-tips.ts';
import { deriveFromEnqueued, deriveFromMerged, eventsOfListing } from './routing/derived-events.ts';
import { onRelativesFound } from './routing/relatives.ts';
import { forgetPastTimes, onBranchDue, onScheduleDue } from './routing/schedules.ts';
import { tenantState, type TenantActor, type TenantState } from './state.ts';
import { addTask, doTasks } from './tasks.ts';
import { waitsOf } from './waits.ts';

/** Past this many tasks, as while a layout is being loaded, further events wait in the store. */
const MAX_TASKS = 1000;

/** This view topic asks for a `FlakeReport`. The current time is appended to it, since a view has no clock. */
export const FLAKES_TOPIC = 'flakes at ';

/** This view topic asks which of some projects the tenant has. Their keys are appended to it as a JSON array. */
export const HAS_PROJECTS_TOPIC = 'has-projects ';

export interface TenantView {
  readonly loaded: boolean;
  /** The id of the current layout. */
  readonly layout?: string;
  readonly access?: Access;
  readonly projectCount: number;
  readonly semaphores: NonNullable<LayoutSummary['semaphores']>;
  readonly loadError?: string;
  readonly problems: readonly ConfigProblem[];
  readonly pipelines: readonly string[];
  readonly receipts: readonly Receipt[];
}

/** The tenant actor owns the current layout and the set of pipelines, and routes events to them in order. */
export const tenant: Behavior<TenantState, TenantMessage> = {
  kind: 'tenant',
  state: tenantState,

  receive(state, message, context) {
    const [name = ''] = namesOf(context.self);
    const tenant = { ...state, name, context };
    logOperator(context, message);
    receive(tenant, message);

    if (tenant.isCareful.get()) doOneTask(tenant, message);
    else if (message.type !== 'actor-failed') doTasks(tenant);
  },

  waits: waitsOf,
  retirement: { isRetired: ({ retired }) => retired.get(), keeps: (table) => table === 'retired' },

  backlog: {
    holds: ({ type }) => type === 'event',
    hasRoom: ({ tasks }) => tasks.size < MAX_TASKS,
  },

  view(state, _, topic) {
    if (topic?.startsWith(FLAKES_TOPIC)) return reportFlakes(state, topic);
    if (topic?.startsWith(HAS_PROJECTS_TOPIC)) return projectsAmong(state, topic);
    return describe(state);
  },

  gauges(state, { waiting, nowMs }): Gauges[] {
    const { tasks, layout, retired } = state;
    if (retired.get()) return [];

    const all = [...tasks.values(), ...waiting];
    const errors = layout.get()?.problems.filter(({ severity }) => severity === 'error').length ?? 0;
    const queued = { triggers: countOf(all, 'event', 'derived'), commands: countOf(all, 'command') };
    const quarantines = quarantinesAt(state, nowMs).length;
    return [{ type: 'tenant-level', ...queued, isLoaded: layout.get() !== undefined, errors, quarantines }];
  },
};

function describe({ layout, projects, loadError, receipts }: TenantState): TenantView {
  return {
    loaded: layout.get() !== undefined,
    layout: layout.get()?.id,
    access: layout.get()?.access,
    projectCount: projects.size,
    semaphores: layout.get()?.semaphores ?? [],
    loadError: loadError.get(),
    problems: layout.get()?.problems ?? [],
    pipelines: layout.get()?.pipelines.map(({ name }) => name) ?? [],
    receipts: receipts.values(),
  };
}

function reportFlakes(state: TenantState, topic: string): FlakeReport {
  const nowMs = Number(topic.slice(FLAKES_TOPIC.length));
  return { flakes: rankFlakes(state, nowMs), quarantines: quarantinesAt(state, nowMs) };
}

function projectsAmong({ projects }: TenantState, topic: string): string[] {
  const keys = JSON.parse(topic.slice(HAS_PROJECTS_TOPIC.length)) as string[];
  return keys.filter((key) => projects.has(key));
}

function receive(tenant: TenantActor, message: TenantMessage): void {
  switch (message.type) {
    case 'event':
    case 'command':
    case 'reconsider':
      return addTask(tenant, message);

    case 'job-result':
      return onJobResult(tenant, message);
    case 'find-pass':
      return findPass(tenant, message);
    case 'site-address':
      return tenant.siteUrl.set(message.url);
    case 'retire':
      return retire(tenant);
    case 'enqueued':
      return deriveFromEnqueued(tenant, message);
    case 'merged':
      return deriveFromMerged(tenant, message.change);
    case 'changes-listed':
      for (const event of eventsOfListing(tenant, message.ticket, message.changes)) addTask(tenant, event);
      return;
    case 'receipt':
      return recordReceipt(tenant, message.receipt);
    case 'tell-author':
      return reply(tenant, message.event, message.change, message.text, message.marker);
    case 'relatives-found':
      return onRelativesFound(tenant, message.changes, message.failure);
    case 'schedule-due':
      return onScheduleDue(tenant, message);
    case 'branch-due':
      return onBranchDue(tenant, message);
    case 'tip-read':
      return onTipRead(tenant, message.ticket, message.commit);
    case 'load-again':
      return message.isReread ? onRereadDue(tenant) : requestLoad(tenant);
    case 'restored':
      return forgetPastTimes(tenant);

    case 'layout-loaded':
      if (!tenant.retired.get()) adoptLayout(tenant, message.layout);
      return onLoadEnded(tenant);
    case 'layout-unchanged':
      return onLoadEnded(tenant);

    // A reply that cannot be posted leaves a line in the log, and nothing waits for it.
    case 'reported':
      return;
    case 'work-failed':
      if (message.request.type === 'report') return;
      if (message.request.type === 'load-layout') return onLoadFailed(tenant, failureIn(message));
      return onTipRead(tenant, message.request.ticket, undefined, message.reason);

    case 'carry-on':
      return message.message && receive(tenant, message.message);
    case 'actor-failed':
      return recover(tenant, message);
  }
}
