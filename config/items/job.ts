import { error, isError, warning, type Finding } from '../problem.ts';
import { validate, validateSparse } from '../validate.ts';
import { entryOf, OverrideValue, type Mapping, type Path, type YamlValue } from '../yaml/values.ts';
import { faultInVariableName } from './fields.ts';
import {
  CONTROLLED_ATTRIBUTES,
  jobAttributesSchema,
  jobSchema,
  type ControlledAttribute,
  type JobAttributes,
} from './job-schema.ts';
import { warnOfPatterns } from './patterns.ts';
import { findBadPlaceholders } from './setup/placeholders.ts';

/** One variant of a job as it is written: a `job` item, or an entry of a project's `jobs`. */
export interface JobDefinition {
  readonly name: string;
  readonly at: Path;
  readonly attributes: JobAttributes;
  /** An attribute is true here if it is under `!override`, and false if it is under `!inherit`. */
  readonly overrides?: Readonly<Partial<Record<ControlledAttribute, boolean>>>;
  /** True if this is an entry in the `jobs` of a project or a template, and not a `job` item. */
  readonly isListed: boolean;
  /** True if the job is listed by its name alone, as most are. */
  readonly isBare?: boolean;
  /** The paths of the attributes that are not written under `at`, as in a v2 layout. */
  readonly writtenAt?: Readonly<Partial<Record<keyof JobAttributes, Path>>>;
}

export const PHASES = ['pre-run', 'run', 'post-run', 'cleanup-run'] as const;

const NO_ATTRIBUTES: JobAttributes = {};

export function readJob(value: Mapping, at: Path, findings: Finding[]): JobDefinition | undefined {
  const { name: written, ...rest } = value;
  const name = validate(jobSchema.shape.name, written, [...at, 'name'], findings);
  const attributes = validateSparse(jobSchema, rest, at, findings);
  if (name === undefined || !attributes) return undefined;

  return checkJob({ name, at, attributes, overrides: overridesIn(value), isListed: false }, findings);
}

export function readListedJob(
  name: string,
  value: YamlValue | undefined,
  at: Path,
  findings: Finding[],
): JobDefinition | undefined {
  if (value === undefined) return { name, at, attributes: NO_ATTRIBUTES, isListed: true, isBare: true };

  const attributes = validateSparse(jobAttributesSchema, value, at, findings);
  if (!attributes) return undefined;
  return checkJob({ name, at, attributes, overrides: overridesIn(value), isListed: true }, findings);
}

function overridesIn(job: YamlValue): JobDefinition['overrides'] {
  let overrides: JobDefinition['overrides'];

  for (const attribute of CONTROLLED_ATTRIBUTES) {
    const value = entryOf(job, attribute);
    if (value instanceof OverrideValue) overrides = { ...overrides, [attribute]: value.overrides };
  }
  return overrides;
}

function checkJob(job: JobDefinition, findings: Finding[]): JobDefinition | undefined {
  const found = [...contradictionsIn(job), ...warningsFor(job)];
  findings.push(...found);
  return found.some(isError) ? undefined : job;
}

function* contradictionsIn({ at, attributes }: JobDefinition): Generator<Finding> {
  if (attributes.intermediate && !attributes.abstract) {
    yield error([...at, 'intermediate'], 'An intermediate job must be abstract too. Add "abstract: true".');
  }

  for (const key of attributes.external ? (['run', 'script', 'gearman'] as const) : []) {
    if (attributes[key])
      yield error(
        [...at, key],
        `Another CI runs an "external" job, so it has no "${key}". Remove one of the two.`,
      );
  }

  if (attributes.script !== undefined && attributes.run)
    yield error([...at, 'script'], '"script" stands in place of "run". Remove one of the two.');
  if (attributes.script?.trim() === '')
    yield error([...at, 'script'], 'The script is empty. Give it a command.');
  yield* findBadPlaceholders(attributes, at);

  const { timeout, 'pre-timeout': preTimeout } = attributes;
  if (timeout && preTimeout && preTimeout > timeout) {
    yield error([...at, 'pre-timeout'], '"pre-timeout" is a part of "timeout", so it cannot be longer.');
  }

  const playbooks = PHASES.flatMap((phase) => attributes[phase] ?? []);
  for (const { name } of semaphoresOf(attributes)) {
    if (playbooks.some(({ semaphores }) => semaphores?.includes(name)))
      yield error(at, semaphoreTakenTwice(name));
  }

  for (const [index, { name }] of hasSteps(attributes) ? (attributes.secrets ?? []).entries() : []) {
    const fault = /^\w+$/.test(name) && !/^[a-zA-Z]/.test(name) ? undefined : faultInVariableName(name);
    if (fault) yield error([...at, 'secrets', index], `${fault} Write {name: ..., secret: ${name}}.`);
  }
}

/** Of a job's variants, the last for which this is true says who runs it: an executor, Gearman or another CI. */
export function decidesBackend({ run, script, gearman, external }: JobAttributes): boolean {
  return (run ?? script ?? gearman ?? external) !== undefined;
}

export function hasSteps(attributes: JobAttributes): boolean {
  return attributes.script !== undefined || PHASES.some((phase) => attributes[phase]?.length);
}

/** Lists the variables of `env` that hold a field of a secret. */
export function envSecretsOf({ env = {} }: JobAttributes): { name: string; secret: string; key: string }[] {
  return Object.entries(env).flatMap(([name, value]) =>
    typeof value === 'string' ? [] : { name, ...value },
  );
}

export function semaphoreTakenTwice(semaphore: string): string {
  return `The job and one of its playbooks both take the semaphore "${semaphore}". Let only one take it.`;
}

function warningsFor({ at, attributes }: JobDefinition): Finding[] {
  const found: Finding[] = [];

  for (const key of ['branches', 'files', 'irrelevant-files'] as const) {
    if (attributes[key]) warnOfPatterns(attributes[key], [...at, key], found);
  }
  if (attributes['cleanup-run']?.length) {
    const remedy = 'List the playbook under "post-run" with "cleanup: true".';
    found.push(warning([...at, 'cleanup-run'], `"cleanup-run" is deprecated. ${remedy}`));
  }
  for (const { name } of hasSteps(attributes) ? [] : envSecretsOf(attributes)) {
    const cause = 'A secret reaches only the steps of the item that names it, and this one has none.';
    found.push(warning([...at, 'env', name], `${cause} Move ${name} to the item that has the script.`));
  }
  if (attributes.type === 'reporter') {
    const remedy = 'Run it in a pipeline that the merge triggers.';
    found.push(warning([...at, 'type'], `Sluice does not run jobs of the type "reporter". ${remedy}`));
  }
  return found;
}

/** The older `semaphore` counts only where `semaphores` is absent. */
export function semaphoresOf({ semaphore, semaphores }: JobAttributes): NonNullable<typeof semaphores> {
  return semaphores ?? (semaphore ? [semaphore] : []);
}
