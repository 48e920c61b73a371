/** Converts a frozen job to the plain data that an executor runs. */
import type { JobProject, Playbook, ProjectFilter, RunnableJob } from '../../model/job.ts';
import type { Nodeset as JobNodeset } from '../../model/node.ts';
import type { SemaphoreName } from '../../model/pipeline.ts';
import type { NodesetConfig } from '../items/nodeset.ts';
import type { Layout } from '../layout/layout.ts';
import { checkoutOptionsOf, defaultBranchOf } from '../layout/projects.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { toJson } from '../yaml/json.ts';
import { distinct, lastValue, mergeLists, mergeVariables, type Chain } from './attributes.ts';
import { submoduleSourcesOf } from './checkout-options.ts';
import { variableFilesOf } from './files.ts';
import type { FrozenJob } from './job.ts';
import { allPlaybooks, type FrozenPlaybook, type FrozenRole } from './playbooks.ts';

/** The result lacks `secrets`, because their contents have to be stored first. */
export function runnableOf(layout: Layout, underTest: ProjectSettings, job: FrozenJob): RunnableJob {
  const { chain, playbooks } = job;
  const roles = [...new Set(allPlaybooks(playbooks).flatMap((playbook) => playbook.roles))];
  const describe = (list: readonly FrozenPlaybook[]) =>
    list.map((playbook) => playbookOf(layout, playbook, roles));
  const variableFiles = variableFilesOf(layout, underTest, job).map(({ project, ...file }) => ({
    ...file,
    project: jobProjectOf(layout, project),
    trusted: project.trusted,
  }));

  return {
    name: job.name,
    project: { ...jobProjectOf(layout, underTest), ...checkoutOptionsOf(layout, underTest) },
    ...(job.gearman && { gearman: job.gearman }),
    requiredProjects: job.requiredProjects.map(({ project, overrideCheckout, overrideBranch }) => ({
      ...jobProjectOf(layout, project),
      ...checkoutOptionsOf(layout, project),
      overrideCheckout: overrideCheckout ?? overrideBranch,
    })),
    ...submoduleSourcesOf(layout, underTest, job),
    overrideCheckout: lastValue(chain, 'override-checkout') ?? lastValue(chain, 'override-branch'),
    preRun: describe(playbooks.preRun),
    run: describe(playbooks.run),
    postRun: describe(playbooks.postRun),
    cleanupRun: describe(playbooks.cleanupRun),
    ...job.setup,
    ...timeoutsOf(chain),
    variablesJson: toJson(job.variables),
    extraVariablesJson: toJson(mergeVariables(chain, 'extra-vars')),
    hostVariablesJson: toJson(mergeVariables(chain, 'host-vars')),
    groupVariablesJson: toJson(mergeVariables(chain, 'group-vars')),
    variableFiles: distinct(variableFiles, (file) => JSON.stringify(file)),
    ...workspaceOf(layout, chain),
    failureOutput: sortedSet(mergeLists(chain, 'failure-output')),
    roles: roles.map(({ name, project, implicit }) => ({
      name,
      project: jobProjectOf(layout, project),
      trusted: project.trusted,
      implicit,
    })),
    secretExposure: lastValue(chain, 'secret-exposure'),
    tags: sortedSet(mergeLists(chain, 'tags')),
    deduplicate: lastValue(chain, 'deduplicate'),
    ansibleVersion: lastValue(chain, 'ansible-version') ?? layout.tenant.settings.defaultAnsibleVersion,
    splitsStreams: lastValue(chain, 'ansible-split-streams'),
    successMessage: lastValue(chain, 'success-message'),
    failureMessage: lastValue(chain, 'failure-message'),
  };
}

export function sortedSet(names: readonly string[] = []): string[] {
  return [...new Set(names)].sort();
}

export function semaphoreNamed({ tenant }: Layout, name: string): SemaphoreName {
  return { name, global: tenant.settings.globalSemaphores.some((global) => global.name === name) };
}

function jobProjectOf(layout: Layout, settings: ProjectSettings): JobProject {
  const { connection, project, canonicalName } = settings;
  return { connection, project, canonicalName, defaultBranch: defaultBranchOf(layout, settings) };
}

function playbookOf(layout: Layout, playbook: FrozenPlaybook, roles: readonly FrozenRole[]): Playbook {
  const { origin, path, script, env, container, level, cleanup } = playbook;

  return {
    project: jobProjectOf(layout, origin.project),
    branch: origin.branch,
    path,
    ...(script !== undefined && { script }),
    ...(env && { env }),
    ...(container && { container }),
    trusted: origin.project.trusted,
    roles: playbook.roles.map((role) => roles.indexOf(role)),
    secrets: [...playbook.secrets].map(([variable, secret]) => ({ variable, secret })),
    semaphores: sortedSet(playbook.semaphores).map((name) => semaphoreNamed(layout, name)),
    cleanup,
    level,
    preservedHomePaths: playbook.homePaths,
  };
}

/** A timeout of zero means no limit. */
function timeoutsOf(chain: Chain): Partial<RunnableJob> {
  const [pre, whole, post] = (['pre-timeout', 'timeout', 'post-timeout'] as const).map((key) => {
    const seconds = lastValue(chain, key);
    return seconds === 0 ? undefined : seconds;
  });
  const preTimeoutSeconds = pre && Math.min(pre, whole ?? pre);
  return { preTimeoutSeconds, timeoutSeconds: whole, postTimeoutSeconds: post };
}

function workspaceOf({ tenant }: Layout, chain: Chain): Partial<RunnableJob> {
  const resolve = (filter: ProjectFilter): ProjectFilter =>
    filter.type === 'name'
      ? { ...filter, name: tenant.projects.named(filter.name)?.canonicalName ?? filter.name }
      : filter;

  const filters = (attribute: 'include-projects' | 'exclude-projects') => {
    const written = mergeLists(chain, attribute);
    return written && distinct(written.map(resolve), (filter) => JSON.stringify(filter));
  };

  return {
    workspaceScheme: lastValue(chain, 'workspace-scheme'),
    workspaceCheckout: lastValue(chain, 'workspace-checkout'),
    includedProjects: filters('include-projects'),
    excludedProjects: filters('exclude-projects'),
  };
}

export function nodesetOf({ name, nodes = [], groups = [] }: NodesetConfig): JobNodeset {
  return {
    name,
    nodes: nodes.map(({ name: [first = '', ...aliases], label }) => ({ name: first, aliases, label })),
    groups,
  };
}
