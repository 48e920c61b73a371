/** Checks what one variant of a job refers to. */
import { PHASES } from '../items/job.ts';
import { error, notDefined, warning, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import type { Path } from '../yaml/values.ts';
import { isJob, NOOP, type Layout, type Variant } from './layout.ts';
import { nodesetsOf } from './nodesets.ts';

export function checkJobReferences(layout: Layout, variant: Variant): Finding[] {
  const { definition } = variant;
  const { at, attributes } = definition;
  const found = [...checkParent(layout, variant), ...checkSecrets(layout, variant)];

  const nodesets = nodesetsOf(layout, definition);
  if (!Array.isArray(nodesets)) found.push(nodesets);

  for (const [index, { name }] of attributes.dependencies?.entries() ?? []) {
    if (!isJob(layout, name)) found.push(jobNotDefined(layout, name, [...at, 'dependencies', index]));
  }
  return found;
}

export function jobNotDefined({ jobs }: Layout, name: string, at: Path): Finding {
  return { ...notDefined('job', name, at, () => [NOOP, ...jobs.keys()]), undefinedJob: name };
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
export function checkSecrets({ secrets }: Layout, { definition, origin }: Variant): Finding[] {
  const { at, attributes } = definition;
  return (attributes.secrets ?? []).flatMap((use, index) => {
    if (!use['pass-to-parent'] && !PHASES.some((phase) => attributes[phase]?.length)) return [];

    const here = [...at, 'secrets', index];
    const owner = secrets.get(use.secret)?.origin.project;
    if (owner === origin.project) return [];

    const subject = `The secret "${use.secret}"`;
    if (owner) return [error(here, `${subject} belongs to ${owner.project}, and only its jobs may use it.`)];

    const hint = () => didYouMean(use.secret, secrets.keys()) || ' Define it in this project.';
    return [error(here, `${subject} is not defined.`, hint)];
  });
}
