/** Converts a frozen job to what `sluice freeze --json` prints. The names are those of Zuul's freeze API. */
import { frozenSetupJson, stepSetupJson, type SetupJson } from '../../config/catalog/setup.ts';
import { lastValue, mergeVariables } from '../../config/freeze/attributes.ts';
import { externalJson } from '../../config/freeze/external.ts';
import type { FrozenJob } from '../../config/freeze/job.ts';
import { DEFAULT_ATTEMPTS } from '../../config/freeze/plan.ts';
import type { FrozenPlaybook } from '../../config/freeze/playbooks.ts';
import { nodesetOf, sortedSet } from '../../config/freeze/runnable.ts';
import type { GearmanJob } from '../../model/job.ts';

export type PlaybookJson = ReturnType<typeof playbookJsonOf>;

export interface FrozenJobJson extends ReturnType<typeof commonFieldsOf>, SetupJson {
  /** Only a job that Gearman runs has this field. */
  readonly gearman?: object;
  /** Only a job that another CI runs has this field. */
  readonly external?: object;
  /** The projects that are checked out with their submodules, and with their Git LFS files. */
  readonly submodules?: string[];
  readonly lfs?: string[];
}

export function jobJsonOf(job: FrozenJob): FrozenJobJson {
  return {
    ...commonFieldsOf(job),
    ...frozenSetupJson(job),
    ...(job.gearman && { gearman: gearmanJsonOf(job.gearman) }),
    ...(job.external && { external: externalJson(job.external) }),
  };
}

function commonFieldsOf(job: FrozenJob) {
  const { chain, playbooks, requiredProjects } = job;
  const overrides = requiredProjects.flatMap(({ project, overrideCheckout }) =>
    overrideCheckout ? [[project.canonicalName, overrideCheckout] as const] : [],
  );

  return {
    name: job.name,
    voting: lastValue(chain, 'voting') ?? true,
    timeout: lastValue(chain, 'timeout') ?? null,
    post_timeout: lastValue(chain, 'post-timeout') ?? null,
    attempts: lastValue(chain, 'attempts') ?? DEFAULT_ATTEMPTS,
    nodeset: nodesetOf(job.nodesets[0] ?? {}).nodes.map(({ name, label }) => ({ name, label })),
    dependencies: job.dependencies
      .map(({ name, soft = false }) => ({ name, soft }))
      .sort((a, b) => (a.name < b.name ? -1 : 1)),
    pre_run: playbooks.preRun.map(playbookJsonOf),
    run: playbooks.run.map(playbookJsonOf),
    post_run: playbooks.postRun.map(playbookJsonOf),
    cleanup_run: playbooks.cleanupRun.map(playbookJsonOf),
    required_projects: sortedSet(requiredProjects.map(({ project }) => project.canonicalName)),
    required_project_overrides: Object.fromEntries(overrides),
    override_checkout: lastValue(chain, 'override-checkout') ?? null,
    vars: job.variables,
    host_vars: mergeVariables(chain, 'host-vars'),
    group_vars: mergeVariables(chain, 'group-vars'),
    extra_vars: mergeVariables(chain, 'extra-vars'),
  };
}

function gearmanJsonOf(job: GearmanJob): object {
  return {
    job: job.name,
    parameters: job.parameters,
    parameter_function: job.parameterFunction,
    success_pattern: job.successPattern,
    failure_pattern: job.failurePattern,
  };
}

function playbookJsonOf(playbook: FrozenPlaybook) {
  const { origin, path, roles, secrets } = playbook;

  return {
    project: origin.project.project,
    branch: origin.branch,
    path,
    ...stepSetupJson(playbook),
    trusted: origin.project.trusted,
    roles: roles.map(({ project }) => project.project),
    secrets: [...secrets.keys()].sort(),
  };
}
