/** Checks what a tenant lets a project define. No check depends on another item, so a branch is checked only once. */
import type { ItemTypes } from '../items/file.ts';
import type { JobDefinition } from '../items/job.ts';
import { labelsOf, type NodesetConfig } from '../items/nodeset.ts';
import type { PipelineDefinition } from '../items/pipeline.ts';
import { isNamePattern, type Stanza } from '../items/project.ts';
import { error, type Finding } from '../problem.ts';
import { withinTotalLimit } from '../regex/backtracking.ts';
import { matches } from '../regex/index.ts';
import { mayConfigure } from '../tenant/project-index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { quoteList } from '../validate.ts';
import type { Path } from '../yaml/values.ts';
import { NOOP, type TenantContext } from './layout.ts';

type Check<Definition> = (
  definition: Definition,
  tenant: TenantContext,
  author: ProjectSettings,
) => Iterable<Finding>;

export const PERMISSION_CHECKS: { readonly [Kind in keyof ItemTypes]: Check<ItemTypes[Kind]> } = {
  pipeline: checkPipeline,
  job: checkJob,
  project: checkProject,
  'project-template': checkListedJobs,
  nodeset: ({ settings, at }, tenant) => checkLabels(settings, at, tenant),
  secret: checkSecret,
  semaphore: checkSemaphore,
  queue: () => [],
};

function* checkPipeline(
  { at, uses }: PipelineDefinition,
  { settings }: TenantContext,
  author: ProjectSettings,
): Generator<Finding> {
  if (!author.trusted) yield error(at, 'Only a config project may define a pipeline. Move it to one.');

  for (const { key, connection } of uses) {
    const [setting, allowed] =
      key === 'trigger'
        ? ['allowed-triggers', settings.allowedTriggers]
        : ['allowed-reporters', settings.allowedReporters];

    if (allowed && !allowed.includes(connection)) {
      yield error(
        [...at, key, connection],
        `The tenant's "${setting}" lacks "${connection}". Remove it here.`,
      );
    }
  }
}

function* checkJob(job: JobDefinition, tenant: TenantContext, author: ProjectSettings): Generator<Finding> {
  const { at, attributes, name, isListed } = job;

  if (name === NOOP && !isListed)
    yield error([...at, 'name'], `The job "${NOOP}" is built in. Rename this one.`);
  if (attributes.parent === null && (!author.trusted || author.forbidsBaseJobs)) {
    const who = author.trusted ? 'The tenant file forbids this project to' : 'An untrusted project may not';
    yield error([...at, 'parent'], `${who} define a base job. Give "${name}" a parent.`);
  }

  if (attributes.gearman !== undefined && !author.trusted) {
    const cause =
      'Only a config project may set "gearman", since its workers run any job that they are asked for.';
    yield error([...at, 'gearman'], `${cause} Move the job to one.`);
  }

  const max = tenant.settings.maxJobTimeoutSeconds;
  for (const key of ['pre-timeout', 'timeout', 'post-timeout'] as const) {
    if (max >= 0 && (attributes[key] ?? 0) > max) {
      yield error([...at, key], `"${key}" is above the tenant's max-job-timeout of ${max} s. Lower it.`);
    }
  }

  if (typeof attributes.nodeset === 'object')
    yield* checkLabels(attributes.nodeset, [...at, 'nodeset'], tenant);
  yield* checkProjectNames(job, tenant, author);
}

function checkProjectNames(
  { at, attributes }: JobDefinition,
  { projects }: TenantContext,
  author: ProjectSettings,
): Finding[] {
  const found: Finding[] = [];
  const check = <Entry>(
    key: string,
    entries: readonly Entry[] | undefined,
    nameOf: (entry: Entry) => unknown,
  ) => {
    for (const [index, name] of entries?.map(nameOf).entries() ?? []) {
      if (typeof name === 'string' && !projects.named(name))
        found.push(projects.notFound(name, [...at, key, index]));
    }
  };

  check('required-projects', attributes['required-projects'], ({ name }) => name);
  for (const key of ['include-projects', 'exclude-projects'] as const) {
    check(key, attributes[key], (filter) => filter.type === 'name' && filter.name);
  }
  check('include-vars', attributes['include-vars'], ({ project }) => project);
  check('allowed-projects', attributes['allowed-projects'], (name) => name !== author.project && name);
  // As in Zuul, a role from a project that the tenant lacks is silently left out. Only an ambiguous name is an error.
  check('roles', attributes.roles, (role) => 'zuul' in role && projects.isAmbiguous(role.zuul) && role.zuul);
  return found;
}

function* checkLabels(nodeset: NodesetConfig, at: Path, { settings }: TenantContext): Generator<Finding> {
  const { allowedLabels, disallowedLabels } = settings;

  for (const label of new Set(labelsOf(nodeset))) {
    // A label is refused if a pattern takes too long on it.
    const test = (regex: string) => withinTotalLimit(() => matches({ regex, negate: false }, label));

    if (allowedLabels.length > 0 && !allowedLabels.some((regex) => test(regex) === true)) {
      yield error(
        at,
        `The label "${label}" is not allowed. Use one that matches ${quoteList(allowedLabels, 'or')}.`,
      );
    } else if (disallowedLabels.some((regex) => test(regex) !== false)) {
      yield error(at, `The label "${label}" is among the tenant's disallowed-labels. Use another.`);
    }
  }
}

function* checkProject(stanza: Stanza, tenant: TenantContext, author: ProjectSettings): Generator<Finding> {
  const { name, at } = stanza;

  if (name && !isNamePattern(name)) {
    const target = tenant.projects.named(name);
    if (!target) yield tenant.projects.notFound(name, [...at, 'name']);
    else if (!mayConfigure(author, target)) yield mayNotConfigure(stanza, target);
  }
  yield* checkListedJobs(stanza, tenant, author);
}

export function mayNotConfigure({ at }: Stanza, { project }: ProjectSettings): Finding {
  const remedy = 'Move this item to that project, or to a config project.';
  return error([...at, 'name'], `An untrusted project may not configure "${project}". ${remedy}`);
}

function* checkListedJobs(
  { pipelines }: Stanza,
  tenant: TenantContext,
  author: ProjectSettings,
): Generator<Finding> {
  for (const { jobs } of pipelines.values()) {
    for (const job of jobs) if (!job.isBare) yield* checkJob(job, tenant, author);
  }
}

function* checkSecret(
  { settings: { oidc }, at }: ItemTypes['secret'],
  { settings }: TenantContext,
): Generator<Finding> {
  const max = settings.maxOidcTtlSeconds;

  if ((oidc?.ttl ?? 0) > max) {
    yield error([...at, 'oidc', 'ttl'], `"ttl" is above the tenant's max-oidc-ttl of ${max} s. Lower it.`);
  }
  if (oidc?.iss && !settings.allowedOidcIssuers.includes(oidc.iss)) {
    yield error(
      [...at, 'oidc', 'iss'],
      `The tenant's "allowed-oidc-issuers" lacks "${oidc.iss}". Remove it here.`,
    );
  }
}

function* checkSemaphore(
  { name, at }: ItemTypes['semaphore'],
  { settings }: TenantContext,
): Generator<Finding> {
  if (settings.globalSemaphores.some((global) => global.name === name)) {
    yield error(
      [...at, 'name'],
      `The tenant has a global semaphore "${name}". Rename this one, or remove it.`,
    );
  }
}
