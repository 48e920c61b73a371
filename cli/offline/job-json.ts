/** Converts a frozen job to what `sluice freeze --json` prints. The names are those of Zuul's freeze API. */
import { lastValue, mergeVariables } from '../../config/freeze/attributes.ts';
import type { FrozenJob } from '../../config/freeze/job.ts';
import { DEFAULT_ATTEMPTS } from '../../config/freeze/plan.ts';
import type { FrozenPlaybook } from '../../config/freeze/playbooks.ts';
import { nodesetOf, sortedSet } from '../../config/freeze/runnable.ts';
import type { Mapping } from '../../config/yaml/values.ts';
import type { GearmanJob } from '../../model/job.ts';

export interface PlaybookJson {
  readonly project: string;
  readonly branch: string;
  readonly path: string;
  readonly trusted: boolean;
  readonly roles: readonly string[];
  readonly secrets: readonly string[];
}

export interface FrozenJobJson {
  readonly name: string;
  readonly voting: boolean;
  readonly timeout: number | null;
  readonly post_timeout: number | null;
  readonly attempts: number;
  readonly nodeset: readonly { readonly name: string; readonly label: string }[];
  readonly dependencies: readonly { readonly name: string; readonly soft: boolean }[];
  readonly pre_run: readonly PlaybookJson[];
  readonly run: readonly PlaybookJson[];
  readonly post_run: readonly PlaybookJson[];
  readonly cleanup_run: readonly PlaybookJson[];
  readonly required_projects: readonly string[];
  readonly required_project_overrides: Readonly<Record<string, string>>;
  readonly override_checkout: string | null;
  readonly vars: Mapping;
  readonly host_vars: Mapping;
  readonly group_vars: Mapping;
  readonly extra_vars: Mapping;
  /** Only a job that Gearman runs has this field. */
  readonly gearman?: Readonly<Record<string, unknown>>;
}

export function jobJsonOf(job: FrozenJob): FrozenJobJson {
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
    ...(job.gearman && { gearman: gearmanJsonOf(job.gearman) }),
  };
}

function gearmanJsonOf(job: GearmanJob): FrozenJobJson['gearman'] {
  return {
    job: job.name,
    parameters: job.parameters,
    parameter_function: job.parameterFunction,
    success_pattern: job.successPattern,
    failure_pattern: job.failurePattern,
  };
}

function playbookJsonOf({ origin, path, roles, secrets }: FrozenPlaybook): PlaybookJson {
  return {
    project: origin.project.project,
    branch: origin.branch,
    path,
    trusted: origin.project.trusted,
    roles: roles.map(({ project }) => project.project),
    secrets: [...secrets.keys()].sort(),
  };
}
