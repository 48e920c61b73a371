/** Combines all the `project` items of one project. For each setting, the first item that has it wins. */
import type { CheckoutOptions, TenantProject } from '../../model/builds/checkout-options.ts';
import type { MergeMode, ProjectSpec, QueueSpec } from '../../model/pipeline.ts';
import { getOrAdd } from '../collections.ts';
import type { Stanza } from '../items/project.ts';
import { withinTotalLimit } from '../regex/backtracking.ts';
import { configPathsOf } from '../tenant/paths.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { ruleMatches, ruleOfStanza } from './branch-rules.ts';
import type { Layout, Sourced } from './layout.ts';

type Stanzas = readonly Sourced<Stanza>[];

const REWRITING_MODES: readonly MergeMode[] = ['cherry-pick', 'squash-merge', 'rebase'];

export function defaultBranchOf({ stanzas, contents }: Layout, project: ProjectSettings): string {
  const stanza = stanzas.get(project)?.find(({ definition }) => definition['default-branch'] !== undefined);
  return stanza?.definition['default-branch'] ?? contents.get(project)?.defaultBranch ?? 'master';
}

export function chosenMergeMode(
  { stanzas }: Layout,
  project: ProjectSettings,
): { mode: MergeMode; stanza: Sourced<Stanza> } | undefined {
  for (const stanza of stanzas.get(project) ?? []) {
    const mode = stanza.definition['merge-mode'];
    if (mode) return { mode: mode === 'rebase-first-parent' ? 'rebase' : mode, stanza };
  }
  return undefined;
}

function mergeModeOf(layout: Layout, project: ProjectSettings): MergeMode {
  const defaultMode = layout.tenant.merging.get(project.connection)?.defaultMode ?? 'merge';
  return chosenMergeMode(layout, project)?.mode ?? defaultMode;
}

/** An option that is off is absent, so the jobs of other projects freeze to what they always have. */
export function checkoutOptionsOf({ stanzas }: Layout, project: ProjectSettings): CheckoutOptions {
  const isOn = (key: keyof CheckoutOptions) =>
    stanzas.get(project)?.find(({ definition }) => definition[key] !== undefined)?.definition[key];
  return { ...(isOn('submodules') && { submodules: true }), ...(isOn('lfs') && { lfs: true }) };
}

const tenantProjects = new WeakMap<Layout, TenantProject[]>();

/** Lists the projects that a submodule may name. */
export function tenantProjectsOf(layout: Layout): readonly TenantProject[] {
  return getOrAdd(tenantProjects, layout, () =>
    layout.tenant.projects.all.map((settings) => ({
      connection: settings.connection,
      project: settings.project,
      canonicalName: settings.canonicalName,
      defaultBranch: defaultBranchOf(layout, settings),
      ...(checkoutOptionsOf(layout, settings).lfs && { lfs: true }),
      ...(REWRITING_MODES.includes(mergeModeOf(layout, settings)) && { rewritesCommits: true }),
    })),
  );
}

export function projectSpecOf(layout: Layout, project: ProjectSettings): ProjectSpec {
  const stanzas = stanzasWithTemplates(layout, project);
  const mentioned = new Set<string>();
  for (const { definition } of stanzas) for (const name of definition.pipelines.keys()) mentioned.add(name);

  const pipelines = [...mentioned].filter((name) => layout.pipelines.has(name));
  const isScheduled = pipelines.some((name) => layout.pipelines.get(name)?.definition.spec.schedules?.length);

  return {
    connection: project.connection,
    project: project.project,
    trusted: project.trusted,
    mergeMode: mergeModeOf(layout, project),
    pipelines,
    ...laneMapOf(project, stanzas),
    ...queuesOf(layout, project, stanzas),
    ...pipelineQueuesOf(layout, stanzas),
    ...(isScheduled && { branches: layout.contents.get(project)?.branches }),
  };
}

function laneMapOf(project: ProjectSettings, stanzas: Stanzas): Pick<ProjectSpec, 'laneMap'> {
  const lanes = Object.entries(stanzas.find(({ definition }) => definition.lanes)?.definition.lanes ?? {});
  if (lanes.length === 0) return {};
  return { laneMap: { lanes, configPaths: configPathsOf(project).map((path) => path.replace(/\/$/, '')) } };
}

/** Returns the project's stanzas, each followed by the templates that it names. */
export function stanzasWithTemplates({ stanzas, templates }: Layout, project: ProjectSettings): Stanzas {
  const all: Sourced<Stanza>[] = [];

  // Every reload runs this for every project. With `flatMap`, reloading a large tenant is measurably slower.
  for (const stanza of stanzas.get(project) ?? []) {
    all.push(stanza);
    for (const name of stanza.definition.templates ?? []) all.push(...(templates.get(name) ?? []));
  }
  return all;
}

/** A queue that no item defines has the default settings. */
function queueNamed({ queues }: Layout, name: string): QueueSpec {
  const { type, allowsCycles = false, batch } = queues.get(name)?.definition.settings ?? {};
  const perBranch = type === 'per-branch';
  return { name, perBranch, allowCircularDependencies: allowsCycles, ...(batch && { batch }) };
}

function pipelineQueuesOf(layout: Layout, stanzas: Stanzas): Pick<ProjectSpec, 'pipelineQueues'> {
  const pipelineQueues = stanzas
    .flatMap(({ definition }) => [...definition.pipelines])
    .flatMap(([pipeline, { queue }]) =>
      queue === undefined ? [] : [[pipeline, queueNamed(layout, queue)] as const],
    );
  return pipelineQueues.length > 0 ? { pipelineQueues } : {};
}

function queuesOf(layout: Layout, project: ProjectSettings, stanzas: Stanzas): Partial<ProjectSpec> {
  const uses = stanzas.flatMap((stanza) => {
    const name = stanza.definition.queue;
    if (name === undefined) return [];

    const isAssigned = layout.queues.get(name)?.definition.settings.type === 'branch-assigned';
    return [{ stanza, queue: queueNamed(layout, name), isAssigned }];
  });

  const queue = uses.find(({ isAssigned }) => !isAssigned)?.queue;
  const assignments = uses.filter(({ isAssigned }) => isAssigned);
  if (assignments.length === 0) return queue ? { queue } : {};

  const branchQueues = (layout.contents.get(project)?.branches ?? []).flatMap((branch) => {
    // A pattern that is too slow fails the branch's changes when they are frozen. It must not fail the tenant.
    const use = withinTotalLimit(() =>
      assignments.find(({ stanza }) => ruleMatches(ruleOfStanza(layout, stanza, project), { branch })),
    );
    return use && !(use instanceof Error) ? [[branch, use.queue] as const] : [];
  });
  return { queue, branchQueues };
}
