import type { GearmanJob } from '../../model/gearman.ts';
import { heldTwice, semaphoresOf } from '../items/job.ts';
import type { Nodeset } from '../items/nodeset.ts';
import { checkSecrets } from '../layout/job-references.ts';
import { NOOP, problemAt, type Layout } from '../layout/layout.ts';
import { nodesetsOf } from '../layout/nodesets.ts';
import { error, type Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Mapping } from '../yaml/values.ts';
import { findRefusal } from './restrictions.ts';
import { deepMerge, distinct, gather, lastToSet, mergeVariables, type Chain } from './attributes.ts';
import { gearmanJobOf } from './gearman.ts';
import { findViolation } from './inheritance.ts';
import type { Target } from './listing.ts';
import { allOf, nestPlaybooks, type Playbooks } from './playbooks.ts';

/** A job for one project, pipeline and branch. A plain attribute is `last(job.chain, ...)`. */
export interface FrozenJob {
  readonly name: string;
  readonly chain: Chain;
  readonly playbooks: Playbooks;
  /** With this, a Gearman worker runs it, and its playbooks and nodes are not used. */
  readonly gearman?: GearmanJob;
  readonly variables: Mapping;
  readonly nodesets: readonly Nodeset[];
  readonly requiredProjects: readonly RequiredProject[];
  readonly dependencies: readonly { readonly name: string; readonly soft?: boolean }[];
  /** Sorted, so that all jobs take them in one order. */
  readonly semaphores: readonly string[];
  /** What is wrong with it, whether or not it is chosen. */
  readonly fault?: Problem;
  /** What is wrong with running it. */
  readonly refusal?: Problem;
}

export interface RequiredProject {
  readonly project: ProjectSettings;
  readonly overrideCheckout?: string;
  readonly overrideBranch?: string;
}

export function freezeJob(
  layout: Layout,
  target: Target,
  name: string,
  {
    variants,
    entries,
    projectVariables,
  }: { variants: Chain; entries: Chain; projectVariables: readonly Mapping[] },
): FrozenJob {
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
    dependencies: distinct(gather(chain, 'dependencies') ?? [], (dependency) => dependency.name),
    semaphores: semaphores.sort(),
    fault: findViolation(chain) ?? findDoubleHold(chain, semaphores, playbooks),
    refusal:
      name === NOOP
        ? undefined
        : (problem ?? findBadSecret(layout, chain) ?? findRefusal(layout, target, chain, playbooks)),
  };
}

function chooseNodesets(layout: Layout, chain: Chain): { nodesets: readonly Nodeset[]; problem?: Problem } {
  const setter = lastToSet(chain, 'nodeset');
  if (!setter) return { nodesets: [] };

  const nodesets = nodesetsOf(layout, setter.definition);
  return Array.isArray(nodesets)
    ? { nodesets }
    : { nodesets: [], problem: problemAt(setter.origin, nodesets) };
}

function requiredProjectsOf({ tenant }: Layout, chain: Chain): RequiredProject[] {
  const required = new Map<ProjectSettings, RequiredProject>();

  for (const use of gather(chain, 'required-projects') ?? []) {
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

/** Loading reports these too but keeps the job, so this is what keeps a secret from another project's job. */
function findBadSecret(layout: Layout, chain: Chain): Problem | undefined {
  for (const variant of chain) {
    const [finding] = checkSecrets(layout, variant);
    if (finding) return problemAt(variant.origin, finding);
  }
  return undefined;
}

function findDoubleHold(chain: Chain, held: readonly string[], playbooks: Playbooks): Problem | undefined {
  const name = held.find((semaphore) =>
    allOf(playbooks).some(({ semaphores }) => semaphores.includes(semaphore)),
  );
  const entry = chain.at(-1);
  return name !== undefined && entry
    ? problemAt(entry.origin, error(entry.definition.at, heldTwice(name)))
    : undefined;
}
