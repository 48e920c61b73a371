import type { GearmanJob } from '../../model/job.ts';
import { semaphoreTakenTwice, semaphoresOf } from '../items/job.ts';
import type { NodesetConfig } from '../items/nodeset.ts';
import { checkSecrets } from '../layout/job-references.ts';
import { NOOP, problemAt, type Layout } from '../layout/layout.ts';
import { nodesetsOf } from '../layout/nodesets.ts';
import { error, type Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Mapping } from '../yaml/values.ts';
import { findRefusal } from './restrictions.ts';
import { deepMerge, distinct, mergeLists, lastToSet, mergeVariables, type Chain } from './attributes.ts';
import { gearmanJobOf } from './gearman.ts';
import { findViolation } from './inheritance.ts';
import type { GraphTarget } from './listing.ts';
import { allPlaybooks, nestPlaybooks, type FrozenPlaybooks } from './playbooks.ts';

/**
 * A job that is resolved for one project, pipeline and branch. Read a plain attribute with `lastValue(job.chain,
 * key)`.
 */
export interface FrozenJob {
  readonly name: string;
  readonly chain: Chain;
  readonly playbooks: FrozenPlaybooks;
  /** If this is set, a Gearman worker runs the job, and its playbooks and nodes are not used. */
  readonly gearman?: GearmanJob;
  readonly variables: Mapping;
  readonly nodesets: readonly NodesetConfig[];
  readonly requiredProjects: readonly RequiredProject[];
  readonly dependencies: readonly { readonly name: string; readonly soft?: boolean }[];
  /** The names are sorted, so that all jobs take their semaphores in the same order. */
  readonly semaphores: readonly string[];
  /** An error in the job's definition, which counts whether or not the job is chosen to run. */
  readonly fault?: Problem;
  /** The reason why the job may not run here, which counts only if the job is chosen to run. */
  readonly refusal?: Problem;
}

export interface RequiredProject {
  readonly project: ProjectSettings;
  readonly overrideCheckout?: string;
  readonly overrideBranch?: string;
}

interface JobLayers {
  readonly variants: Chain;
  readonly entries: Chain;
  readonly projectVariables: readonly Mapping[];
}

export function freezeJob(layout: Layout, target: GraphTarget, name: string, layers: JobLayers): FrozenJob {
  const { variants, entries, projectVariables } = layers;
  const chain = [...variants, ...entries];
  const playbooks = nestPlaybooks(layout, chain);
  const semaphores = [
    ...new Set(chain.flatMap(({ definition }) => semaphoresOf(definition.attributes)).map((use) => use.name)),
  ];
  const { nodesets, problem } = chooseNodesets(layout, chain);

  return {
    name,
    chain,
    playbooks,
    gearman: gearmanJobOf(layout, chain),
    // The project's variables lie beneath the job's, and its entries for the job lie above both.
    variables: mergeVariables(
      entries,
      'vars',
      deepMerge([...projectVariables, mergeVariables(variants, 'vars')]),
    ),
    nodesets,
    requiredProjects: requiredProjectsOf(layout, chain),
    dependencies: distinct(mergeLists(chain, 'dependencies') ?? [], (dependency) => dependency.name),
    semaphores: semaphores.sort(),
    fault: findViolation(chain) ?? findSemaphoreTakenTwice(chain, semaphores, playbooks),
    refusal:
      name === NOOP
        ? undefined
        : (problem ?? findBadSecret(layout, chain) ?? findRefusal(layout, target, chain, playbooks)),
  };
}

function chooseNodesets(
  layout: Layout,
  chain: Chain,
): { nodesets: readonly NodesetConfig[]; problem?: Problem } {
  const setter = lastToSet(chain, 'nodeset');
  if (!setter) return { nodesets: [] };

  const nodesets = nodesetsOf(layout, setter.definition);
  return Array.isArray(nodesets)
    ? { nodesets }
    : { nodesets: [], problem: problemAt(setter.origin, nodesets) };
}

function requiredProjectsOf({ tenant }: Layout, chain: Chain): RequiredProject[] {
  const required = new Map<ProjectSettings, RequiredProject>();

  for (const use of mergeLists(chain, 'required-projects') ?? []) {
    const project = tenant.projects.named(use.name);
    if (!project) continue;
    required.set(project, {
      project,
      overrideCheckout: use['override-checkout'],
      overrideBranch: use['override-branch'],
    });
  }
  return [...required.values()];
}

/**
 * Loading reports these errors too, but keeps the job. So only this check keeps a secret from another project's
 * job.
 */
function findBadSecret(layout: Layout, chain: Chain): Problem | undefined {
  for (const variant of chain) {
    const [finding] = checkSecrets(layout, variant);
    if (finding) return problemAt(variant.origin, finding);
  }
  return undefined;
}

function findSemaphoreTakenTwice(
  chain: Chain,
  held: readonly string[],
  playbooks: FrozenPlaybooks,
): Problem | undefined {
  const name = held.find((semaphore) =>
    allPlaybooks(playbooks).some(({ semaphores }) => semaphores.includes(semaphore)),
  );
  const entry = chain.at(-1);
  return name !== undefined && entry
    ? problemAt(entry.origin, error(entry.definition.at, semaphoreTakenTwice(name)))
    : undefined;
}
