/** Converts frozen jobs to the JSON of Zuul's API. A secret appears only by its name. */
import { lastValue, mergeVariables } from '../freeze/attributes.ts';
import { externalJson } from '../freeze/external.ts';
import type { FrozenJob } from '../freeze/job.ts';
import { DEFAULT_ATTEMPTS } from '../freeze/plan.ts';
import type { FrozenPlaybook } from '../freeze/playbooks.ts';
import { nodesetOf } from '../freeze/runnable.ts';
import type { NodesetConfig } from '../items/nodeset.ts';
import { frozenSetupJson, stepSetupJson } from './setup.ts';

export function graphEntryJson({ name, dependencies }: FrozenJob): object {
  return { name, dependencies: dependencies.map(({ name, soft = false }) => ({ name, soft })) };
}

export function frozenJobJson(job: FrozenJob, branch: string): object {
  const { chain, playbooks } = job;

  return {
    job: job.name,
    branch,
    ...(job.external && { external: externalJson(job.external) }),
    ...frozenSetupJson(job),
    voting: lastValue(chain, 'voting') ?? true,
    timeout: lastValue(chain, 'timeout') ?? null,
    pre_timeout: lastValue(chain, 'pre-timeout') ?? null,
    post_timeout: lastValue(chain, 'post-timeout') ?? null,
    max_attempts: lastValue(chain, 'attempts') ?? DEFAULT_ATTEMPTS,
    ansible_version: lastValue(chain, 'ansible-version') ?? null,
    workspace_scheme: lastValue(chain, 'workspace-scheme') ?? 'golang',
    override_checkout: lastValue(chain, 'override-checkout') ?? null,
    nodeset: nodesetJson(job.nodesets[0] ?? {}),
    projects: job.requiredProjects.map(({ project, overrideCheckout }) => ({
      connection: project.connection,
      name: project.project,
      canonical_name: project.canonicalName,
      override_checkout: overrideCheckout ?? null,
    })),

    pre_playbooks: playbooks.preRun.map(playbookJson),
    playbooks: playbooks.run.map(playbookJson),
    post_playbooks: playbooks.postRun.map(playbookJson),
    cleanup_playbooks: playbooks.cleanupRun.map(playbookJson),
    vars: job.variables,
    extra_vars: mergeVariables(chain, 'extra-vars'),
    host_vars: mergeVariables(chain, 'host-vars'),
    group_vars: mergeVariables(chain, 'group-vars'),
  };
}

export function nodesetJson(written: NodesetConfig): object {
  const { name = '', nodes, groups } = nodesetOf(written);
  return { name, nodes, groups };
}

function playbookJson(playbook: FrozenPlaybook): object {
  const { origin, path, roles, secrets } = playbook;
  const { project, branch } = origin;

  return {
    connection: project.connection,
    project: project.project,
    branch,
    path,
    ...stepSetupJson(playbook),
    trusted: project.trusted,
    roles: roles.map((role) => ({ connection: role.project.connection, project: role.project.project })),
    secrets: Object.fromEntries([...secrets.keys()].map((name) => [name, 'REDACTED'])),
  };
}
