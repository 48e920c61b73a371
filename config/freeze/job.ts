import type { JobSetup } from '../../model/builds/setup.ts';
import type { GearmanJob } from '../../model/job.ts';
import { semaphoresOf, semaphoreTakenTwice } from '../items/job.ts';
import type { NodesetConfig } from '../items/nodeset.ts';
import { checkSecrets } from '../layout/job-references.ts';
import { errorIn, NOOP, problemAt, type Layout } from '../layout/layout.ts';
import { nodesetsOf } from '../layout/nodesets.ts';
import type { Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Mapping } from '../yaml/values.ts';
import { deepMerge, distinct, lastToSet, mergeLists, mergeVariables, type Chain } from './attributes.ts';
import { externalOf, type ExternalAttribute } from './external.ts';
import { gearmanJobOf } from './gearman.ts';
import { findViolation } from './inheritance.ts';
import type { GraphTarget } from './listing.ts';
import { allPlaybooks, nestPlaybooks, type FrozenPlaybooks } from './playbooks.ts';
import { findRefusal } from './restrictions.ts';
import { findBadSetup } from './setup/checks.ts';
import { setupOf } from './setup/job.ts';
import { cellsOf, fillChain, findBadPlaceholder, type MatrixCell } from './setup/matrix.ts';

/** A job as resolved for one project, pipeline and branch. Read its plain attributes with `lastValue`. */
export interface FrozenJob {
  readonly name: string;
  readonly chain: Chain;
  readonly playbooks: FrozenPlaybooks;
  /** The job is one combination of a matrix. Its chain then has the placeholders filled in. */
  readonly cell?: MatrixCell;
  readonly setup: JobSetup;
  /** If this is set, a Gearman worker runs the job, and its playbooks and nodes are not used. */
  readonly gearman?: GearmanJob;
  /** If this is set, another CI runs the job, and its playbooks and nodes are not used. */
  readonly external?: ExternalAttribute;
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

/** Returns one job, or one for each combination of its matrix. */
export function freezeJobs(
  layout: Layout,
  target: GraphTarget,
  name: string,
  layers: JobLayers,
): FrozenJob[] {
  const chain = [...layers.variants, ...layers.entries];
  const cells = cellsOf(name, chain);
  const refusal = findBadPlaceholder(chain);

  const jobs = (cells.length > 0 ? cells : [undefined]).map((cell) => ({
    ...freezeJob(layout, target, { name, chain: cell ? fillChain(chain, cell.values) : chain, cell }, layers),
    name: cell?.name ?? name,
  }));
  return refusal ? jobs.map((job) => ({ ...job, refusal })) : jobs;
}

function freezeJob(
  layout: Layout,
  target: GraphTarget,
  { name, chain, cell }: Pick<FrozenJob, 'name' | 'chain' | 'cell'>,
  { variants, entries, projectVariables }: JobLayers,
): FrozenJob {
  const playbooks = nestPlaybooks(layout, chain, cell);
  const uses = chain.flatMap(({ definition }) => semaphoresOf(definition.attributes));
  const semaphores = [...new Set(uses.map((use) => use.name))].sort();
  const { nodesets, refusal: badNodeset } = chooseNodesets(layout, chain);
  // The project's variables lie beneath the job's, and its entries for the job lie above both.
  const beneathEntries = deepMerge([...projectVariables, mergeVariables(variants, 'vars')]);

  const job = {
    name,
    chain,
    playbooks,
    cell,
    setup: setupOf(layout, target, { chain, playbooks, cell }),
    gearman: gearmanJobOf(layout, chain),
    external: externalOf(chain),
    variables: mergeVariables(entries, 'vars', beneathEntries),
    nodesets,
    requiredProjects: requiredProjectsOf(layout, chain),
    dependencies: distinct(mergeLists(chain, 'dependencies') ?? [], (dependency) => dependency.name),
    semaphores,
  };
  const fault = findViolation(chain) ?? findSemaphoreTakenTwice(job);
  if (name === NOOP) return { ...job, fault };

  const refusal =
    badNodeset ?? findBadSecret(layout, chain) ?? findBadSetup(chain) ?? findRefusal(layout, target, job);
  return { ...job, fault, refusal };
}

function chooseNodesets(layout: Layout, chain: Chain): Pick<FrozenJob, 'nodesets' | 'refusal'> {
  const setter = lastToSet(chain, 'nodeset');
  if (!setter) return { nodesets: [] };

  const nodesets = nodesetsOf(layout, setter.definition);
  if (Array.isArray(nodesets)) return { nodesets };
  return { nodesets: [], refusal: problemAt(setter.origin, nodesets) };
}

function requiredProjectsOf({ tenant }: Layout, chain: Chain): RequiredProject[] {
  const required = (mergeLists(chain, 'required-projects') ?? []).flatMap((use) => {
    const project = tenant.projects.named(use.name);
    if (!project) return [];
    return { project, overrideCheckout: use['override-checkout'], overrideBranch: use['override-branch'] };
  });
  return distinct(required, ({ project }) => project);
}

/** Loading reports these errors too, but keeps the job. Only this check keeps a secret from another project. */
function findBadSecret(layout: Layout, chain: Chain): Problem | undefined {
  for (const variant of chain) {
    const [finding] = checkSecrets(layout, variant);
    if (finding) return problemAt(variant.origin, finding);
  }
  return undefined;
}

function findSemaphoreTakenTwice({ chain, semaphores, playbooks }: FrozenJob): Problem | undefined {
  const ofPlaybooks = allPlaybooks(playbooks).flatMap((playbook) => playbook.semaphores);
  const name = semaphores.find((held) => ofPlaybooks.includes(held));
  const entry = chain.at(-1);
  return name !== undefined && entry ? errorIn(entry, [], semaphoreTakenTwice(name)) : undefined;
}
