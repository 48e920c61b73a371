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

/** The tenant, with the project whose item is checked. */
interface Scope extends TenantContext {
  readonly author: ProjectSettings;
}

type Check<Definition> = (definition: Definition, scope: Scope) => Iterable<Finding>;

export const PERMISSION_CHECKS: { readonly [Kind in keyof ItemTypes]: Check<ItemTypes[Kind]> } = {
  pipeline: checkPipeline,
  job: checkJob,
  project: checkProject,
  'project-template': checkListedJobs,
  nodeset: ({ settings, at }, scope) => checkLabels(settings, at, scope),
  secret: checkSecret,
  semaphore: checkSemaphore,
  queue: () => [],
};

function* checkPipeline({ at, uses }: PipelineDefinition, { settings, author }: Scope): Generator<Finding> {
  if (!author.trusted) yield error(at, 'Only a config project may define a pipeline. Move it to one.');

  for (const { key, connection } of uses) {
    const [setting, allowed] =
      key === 'trigger'
        ? ['allowed-triggers', settings.allowedTriggers]
        : ['allowed-reporters', settings.allowedReporters];

    if (allowed && !allowed.includes(connection)) {
      const message = `The tenant's "${setting}" lacks "${connection}". Remove it here.`;
      yield error([...at, key, connection], message);
    }
  }
}

function* checkJob(job: JobDefinition, scope: Scope): Generator<Finding> {
  const { at, attributes, name, isListed } = job;
  const { author, settings } = scope;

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

  const max = settings.maxJobTimeoutSeconds;
  for (const key of ['pre-timeout', 'timeout', 'post-timeout'] as const) {
    if (max >= 0 && (attributes[key] ?? 0) > max) {
      yield error([...at, key], `"${key}" is above the tenant's max-job-timeout of ${max} s. Lower it.`);
    }
  }

  if (typeof attributes.nodeset === 'object')
    yield* checkLabels(attributes.nodeset, [...at, 'nodeset'], scope);
  yield* checkProjectNames(job, scope);
}

function checkProjectNames({ at, attributes }: JobDefinition, { projects, author }: Scope): Finding[] {
  const found: Finding[] = [];
  const check = <Entry>(key: string, entries: Entry[] | undefined, nameOf: (entry: Entry) => unknown) => {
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

function* checkLabels(nodeset: NodesetConfig, at: Path, { settings }: Scope): Generator<Finding> {
  const { allowedLabels, disallowedLabels } = settings;

  for (const label of new Set(labelsOf(nodeset))) {
    // A label is refused if a pattern takes too long on it.
    const test = (regex: string) => withinTotalLimit(() => matches({ regex, negate: false }, label));

    if (allowedLabels.length > 0 && !allowedLabels.some((regex) => test(regex) === true)) {
      const choices = quoteList(allowedLabels, 'or');
      yield error(at, `The label "${label}" is not allowed. Use one that matches ${choices}.`);
    } else if (disallowedLabels.some((regex) => test(regex) !== false)) {
      yield error(at, `The label "${label}" is among the tenant's disallowed-labels. Use another.`);
    }
  }
}

function* checkProject(stanza: Stanza, scope: Scope): Generator<Finding> {
  const { name, at } = stanza;

  if (name && !isNamePattern(name)) {
    const target = scope.projects.named(name);
    if (!target) yield scope.projects.notFound(name, [...at, 'name']);
    else if (!mayConfigure(scope.author, target)) yield mayNotConfigure(stanza, target);
  }
  yield* checkListedJobs(stanza, scope);
}

export function mayNotConfigure({ at }: Stanza, { project }: ProjectSettings): Finding {
  const remedy = 'Move this item to that project, or to a config project.';
  return error([...at, 'name'], `An untrusted project may not configure "${project}". ${remedy}`);
}

function* checkListedJobs({ pipelines }: Stanza, scope: Scope): Generator<Finding> {
  for (const { jobs } of pipelines.values()) {
    for (const job of jobs) if (!job.isBare) yield* checkJob(job, scope);
  }
}

function* checkSecret(secret: ItemTypes['secret'], { settings }: Scope): Generator<Finding> {
  const { oidc } = secret.settings;
  const max = settings.maxOidcTtlSeconds;

  if ((oidc?.ttl ?? 0) > max) {
    yield error(
      [...secret.at, 'oidc', 'ttl'],
      `"ttl" is above the tenant's max-oidc-ttl of ${max} s. Lower it.`,
    );
  }
  if (oidc?.iss && !settings.allowedOidcIssuers.includes(oidc.iss)) {
    const message = `The tenant's "allowed-oidc-issuers" lacks "${oidc.iss}". Remove it here.`;
    yield error([...secret.at, 'oidc', 'iss'], message);
  }
}

function* checkSemaphore({ name, at }: ItemTypes['semaphore'], { settings }: Scope): Generator<Finding> {
  if (settings.globalSemaphores.some((global) => global.name === name)) {
    const message = `The tenant has a global semaphore "${name}". Rename this one, or remove it.`;
    yield error([...at, 'name'], message);
  }
}
