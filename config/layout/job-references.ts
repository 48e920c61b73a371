/** Checks what one variant of a job refers to. */
import { reachable } from '../../model/dependency.ts';
import { envSecretsOf, hasSteps } from '../items/job.ts';
import { error, notDefined, warning, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { quoteList } from '../validate.ts';
import { entryOf, type Path } from '../yaml/values.ts';
import { isJob, NOOP, type Layout, type Variant } from './layout.ts';
import { nodesetsOf } from './nodesets.ts';

export function checkJobReferences(layout: Layout, variant: Variant): Finding[] {
  const { definition } = variant;
  const { at, attributes } = definition;
  const found = [...checkParent(layout, variant), ...checkSecrets(layout, variant)];

  const nodesets = nodesetsOf(layout, definition);
  if (!Array.isArray(nodesets)) found.push(nodesets);

  for (const [index, { name }] of attributes.dependencies?.entries() ?? []) {
    if (!isJob(layout, name) && !matrixJobOf(layout, name))
      found.push(jobNotDefined(layout, name, [...at, 'dependencies', index]));
  }
  return found;
}

export function jobNotDefined(layout: Layout, name: string, at: Path): Finding {
  const job = matrixJobOf(layout, name);
  if (job === undefined)
    return { ...notDefined('job', name, at, () => [NOOP, ...layout.jobs.keys()]), undefinedJob: name };

  const remedy = `Name "${job}" here, and give it a narrower "matrix" to run only some combinations.`;
  return { ...error(at, `"${name}" can only be named in "dependencies". ${remedy}`), undefinedJob: name };
}

/** Returns the job whose matrix has a combination of this name, in any of its variants or where a project lists it. */
export function matrixJobOf({ jobs, stanzas, templates }: Layout, name: string): string | undefined {
  const prefixes = [...name.matchAll(/-/g)].map(({ index }) => name.slice(0, index));

  return prefixes
    .filter((job) => jobs.has(job))
    .find((job) => {
      const entries = [...stanzas.values(), ...templates.values()]
        .flat()
        .flatMap(({ definition }) => [...definition.pipelines.values()].flatMap((listed) => listed.jobs));

      const definitions = [...lineageOf(jobs, job), ...entries.filter((entry) => entry.name === job)];
      return definitions.some(({ attributes }) =>
        attributes.matrix?.some(({ suffix }) => `${job}-${suffix}` === name),
      );
    });
}

/** Returns the variants of a job and of all the parents that they name. */
function lineageOf(jobs: Layout['jobs'], job: string): Variant['definition'][] {
  const definitionsOf = (name: string) => (jobs.get(name) ?? []).map(({ definition }) => definition);
  const names = reachable([job], (name) =>
    definitionsOf(name).flatMap(({ attributes }) => attributes.parent ?? []),
  );
  return [...names].flatMap(definitionsOf);
}

/** The parent's variants may differ, so this check refuses only what all of them forbid. Freezing checks the rest. */
function checkParent(layout: Layout, { definition, origin }: Variant): Finding[] {
  const { name, attributes } = definition;
  const { parent } = attributes;
  if (parent === null) return [];
  if (parent === undefined) return definition.isListed ? [] : checkDefaultParent(layout, definition);

  const at = [...definition.at, 'parent'];
  const parents = layout.jobs.get(parent) ?? [];
  const allAre = (flag: 'final' | 'intermediate' | 'protected') =>
    parents.every((variant) => variant.definition.attributes[flag]);

  if (!isJob(layout, parent)) return [jobNotDefined(layout, parent, at)];
  if (allAre('final')) return [error(at, finalJobMessage(parent))];
  if (allAre('intermediate') && !attributes.abstract)
    return [error(at, intermediateJobMessage(parent, name))];

  const owner = parents[0]?.origin.project;
  return owner && owner !== origin.project && allAre('protected')
    ? [error(at, protectedJobMessage(parent, owner.project))]
    : [];
}

function checkDefaultParent({ jobs, tenant }: Layout, definition: Variant['definition']): Finding[] {
  const { defaultParent } = tenant.settings;
  if (jobs.has(defaultParent) || jobs.get(definition.name)?.[0]?.definition !== definition) return [];

  const cause = `The job "${definition.name}" never runs: its parent by default, "${defaultParent}", is not defined.`;
  const finding = warning(definition.at, `${cause} Define that in a config project, with "parent: null".`);
  return [{ ...finding, undefinedJob: defaultParent }];
}

export function finalJobMessage(job: string): string {
  return `The job "${job}" is final, so it cannot be a parent. Choose another parent.`;
}

export function intermediateJobMessage(job: string, child: string): string {
  return `The job "${job}" is intermediate, so only an abstract job may follow it. Make "${child}" abstract.`;
}

export function protectedJobMessage(job: string, owner: string): string {
  return `The job "${job}" is protected, so only ${owner} may inherit from it or change how it runs.`;
}

/** A secret that no playbook gets is not looked up. */
export function checkSecrets(layout: Layout, variant: Variant): Finding[] {
  const { at, attributes } = variant.definition;

  const asVariables = (attributes.secrets ?? []).flatMap(({ secret, 'pass-to-parent': isPassed }, index) =>
    isPassed || hasSteps(attributes)
      ? (checkOwner(layout, variant, secret, [...at, 'secrets', index]) ?? [])
      : [],
  );
  const inEnvironment = envSecretsOf(attributes).flatMap(({ name, secret, key }) => {
    const here = [...at, 'env', name];
    return checkOwner(layout, variant, secret, here) ?? checkField(layout, secret, key, here) ?? [];
  });
  return [...asVariables, ...inEnvironment];
}

function checkOwner({ secrets }: Layout, { origin }: Variant, secret: string, at: Path): Finding | undefined {
  const owner = secrets.get(secret)?.origin.project;
  if (owner === origin.project) return undefined;

  const subject = `The secret "${secret}"`;
  if (owner) return error(at, `${subject} belongs to ${owner.project}, and only its jobs may use it.`);

  const hint = () => didYouMean(secret, secrets.keys()) || ' Define it in this project.';
  return error(at, `${subject} is not defined.`, hint);
}

function checkField({ secrets }: Layout, secret: string, key: string, at: Path): Finding | undefined {
  const { data = {} } = secrets.get(secret)?.definition.settings ?? {};
  if (entryOf(data, key) !== undefined) return undefined;

  const hint = didYouMean(key, Object.keys(data)) || ` It has ${quoteList(Object.keys(data), 'and')}.`;
  return error(at, `The secret "${secret}" has no field "${key}".${hint}`);
}
