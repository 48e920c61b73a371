/** Makes a layout the current one: creates and retires pipelines, and tells each what has changed for it. */
import { isDeepStrictEqual } from 'node:util';
import { projectKey } from '../../../model/change.ts';
import {
  merges,
  type ConfigProblem,
  type LayoutSummary,
  type PipelineSpec,
  type ProjectSpec,
} from '../../../model/pipeline.ts';
import { pipelineAt, SEMAPHORES } from '../../addresses.ts';
import type { PipelineConfiguration, PipelineProject } from '../../pipeline/messages.ts';
import { extendFreezes } from '../commands/merge-freezes.ts';
import { announcementsOf } from '../routing/derived-events.ts';
import { forgetHeldOffers } from '../routing/held-offers.ts';
import { pipelinesOf } from '../routing/triggers.ts';
import { syncSchedules } from '../routing/schedules.ts';
import type { TenantActor, TenantLayout } from '../state.ts';
import { cancelReread } from './loading.ts';
import { resumeDeferred } from './unread-projects.ts';

export function adoptLayout(tenant: TenantActor, { projects, ...layout }: LayoutSummary): void {
  const { context, name } = tenant;
  const before = new Set(pipelinesOf(tenant).map((spec) => spec.name));
  const merging = mergingIn(pipelinesOf(tenant));
  const { changed, removed } = replaceProjects(tenant, projects);
  tenant.layout.set(layout);

  for (const spec of layout.pipelines) {
    const isNew = !before.delete(spec.name);
    context.send(pipelineAt(name, spec.name), {
      type: 'configure',
      settings: settingsOf(tenant, layout, spec),
      members: (isNew ? projects : changed).map((project) => asMember(project, spec)),
      removed,
    });
  }
  for (const gone of before) context.send(pipelineAt(name, gone), { type: 'retire' });
  extendFreezes(tenant, merging, mergingIn(layout.pipelines));

  context.send(SEMAPHORES, { type: 'set-limits', tenant: name, limits: layout.semaphores ?? [] });
  syncSchedules(tenant, layout.pipelines);
  resumeDeferred(tenant);
  logLoaded(tenant, layout.problems);
}

function mergingIn(pipelines: readonly PipelineSpec[]): string[] {
  return pipelines.filter(merges).map(({ name }) => name);
}

export function resendSettings(tenant: TenantActor): void {
  const layout = tenant.layout.get();
  if (!layout) return;

  for (const spec of layout.pipelines) {
    const address = pipelineAt(tenant.name, spec.name);
    const settings = settingsOf(tenant, layout, spec);
    tenant.context.send(address, { type: 'configure', settings, members: [], removed: [] });
  }
}

function logLoaded({ context, name }: TenantActor, problems: readonly ConfigProblem[]): void {
  const errors = problems.filter(({ severity }) => severity === 'error');
  const [first] = errors;
  if (!first) return context.log('info', `${name} is loaded.`);

  const location = [first.project, first.branch, first.path, first.line].filter(Boolean).join(':');
  const count = errors.length === 1 ? 'an error' : `${errors.length} errors, which "sluice check" lists`;
  context.log('warn', `${name} is loaded with ${count}. ${location}: ${first.message}`);
}

export function retire(tenant: TenantActor): void {
  const { context, name } = tenant;
  for (const spec of pipelinesOf(tenant)) context.send(pipelineAt(name, spec.name), { type: 'retire' });
  context.send(SEMAPHORES, { type: 'set-limits', tenant: name, limits: [] });

  syncSchedules(tenant, []);
  replaceProjects(tenant, []);
  tenant.layout.set(undefined);
  cancelReread(tenant);
  forgetHeldOffers(tenant);
  while (tenant.deferred.size > 0) tenant.deferred.shift();
  tenant.retired.set(true);
}

function replaceProjects(
  tenant: TenantActor,
  projects: readonly ProjectSpec[],
): Record<'changed' | 'removed', ProjectSpec[]> {
  const keys = new Set(projects.map(projectKey));
  const removed = tenant.projects.values().filter((project) => !keys.has(projectKey(project)));
  const changed = projects.filter((spec) => !isDeepStrictEqual(spec, tenant.projects.get(projectKey(spec))));

  for (const project of removed) tenant.projects.delete(projectKey(project));
  for (const project of changed) tenant.projects.set(projectKey(project), project);
  tenant.connections.set([...new Set(projects.map(({ connection }) => connection))]);
  return { changed, removed };
}

function settingsOf(tenant: TenantActor, layout: TenantLayout, spec: PipelineSpec): PipelineConfiguration {
  const siteUrl = tenant.siteUrl.get();
  return {
    spec,
    layout: layout.id,
    limits: layout.limits ?? {},
    statusUrl: siteUrl && `${siteUrl}/?tenant=${encodeURIComponent(tenant.name)}`,
    announces: announcementsOf(layout.pipelines, spec),
    ...(tenant.quarantines.get().length > 0 && { quarantines: tenant.quarantines.get() }),
  };
}

function asMember(projectSpec: ProjectSpec, spec: PipelineSpec): PipelineProject {
  const { pipelines, branches, pipelineQueues, ...project } = projectSpec;
  const queue = pipelineQueues?.find(([name]) => name === spec.name)?.[1];
  return { ...project, ...(queue && { queue }), participates: pipelines.includes(spec.name) };
}
