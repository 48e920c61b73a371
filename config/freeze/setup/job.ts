/** Freezes what a job has around all its steps: services, a network, limits, caches and outputs. */
import {
  NETWORK_MODES,
  type BuildNeeds,
  type CacheSpec,
  type JobCaches,
  type JobSetup,
  type NetworkMode,
  type NetworkSpec,
  type ResourceLimits,
  type ServiceSpec,
} from '../../../model/builds/setup.ts';
import { merges } from '../../../model/pipeline.ts';
import { SETUP_ATTRIBUTES, type WrittenCache, type WrittenService } from '../../items/setup/schema.ts';
import type { Layout } from '../../layout/layout.ts';
import { quoteList } from '../../validate.ts';
import { contributors, distinct, lastToSet, lastValue, mergeLists, type Chain } from '../attributes.ts';
import { listJobs, type GraphTarget } from '../listing.ts';
import { allPlaybooks, type FrozenPlaybooks } from '../playbooks.ts';
import type { MatrixCell } from './matrix.ts';
import { containerOf, variantsFor } from './steps.ts';

interface NestedJob {
  readonly chain: Chain;
  readonly playbooks: FrozenPlaybooks;
  readonly cell?: MatrixCell;
}

/** A key that the job does not use is absent, so a job of Zuul's freezes to what it always has. */
export function setupOf(layout: Layout, target: GraphTarget, job: NestedJob): JobSetup {
  const { chain, cell } = job;
  const services = servicesOf(chain);
  const network = networkOf(chain);
  const limits = limitsOf(chain);
  const caches = cachesOf(layout, target, job);
  const outputs = [...new Set(mergeLists(chain, 'outputs'))];
  const withheld = withheldOf(job);

  return {
    ...(cell && { matrix: cell.values }),
    ...(services.length > 0 && { services }),
    ...(network && { network }),
    ...(Object.keys(limits).length > 0 && { limits }),
    ...(caches && { caches }),
    ...(outputs.length > 0 && { outputs }),
    ...(withheld.length > 0 && { withheld }),
  };
}

export function needsOf({ chain, playbooks }: NestedJob, setup: JobSetup): BuildNeeds | undefined {
  if (!SETUP_ATTRIBUTES.some((key) => lastToSet(chain, key))) return undefined;

  const { memoryBytes, cpus } = setup.limits ?? {};
  const containers =
    setup.services !== undefined || allPlaybooks(playbooks).some(({ container }) => container);
  return { ...(memoryBytes && { memoryBytes }), ...(cpus && { cpus }), ...(containers && { containers }) };
}

function withheldOf({ chain, playbooks }: NestedJob): string[] {
  if (!runsTrusted(playbooks)) return [];

  const untrusted = chain.filter(({ origin }) => !origin.project.trusted);
  const ofNetwork = networkOf(chain)?.hasTrustedSteps === false ? (['services', 'network'] as const) : [];
  return (['env', 'matrix', 'container', 'cache', ...ofNetwork] as const).filter((key) =>
    lastToSet(untrusted, key),
  );
}

export function describeWithheld(keys: readonly string[]): string {
  return (
    `The job's run steps are trusted, so they take no ${quoteList(keys, 'or')} from an untrusted project. ` +
    'Set that in the config project, or give the job a script of its own.'
  );
}

function runsTrusted({ run }: FrozenPlaybooks): boolean {
  return run.some(({ origin }) => origin.project.trusted);
}

/** A later service replaces an earlier one of its name. */
function servicesOf(chain: Chain): ServiceSpec[] {
  const written = contributors(chain, 'services').flatMap(({ definition }) =>
    Object.entries(definition.attributes.services ?? {}),
  );

  return distinct(written, ([name]) => name).map(serviceOf);
}

export function serviceOf([name, service]: [string, WrittenService]): ServiceSpec {
  const { env = {}, command, ready, 'ready-timeout': readyTimeoutSeconds } = service;
  return { name, ...containerOf(service), env, command, ready, readyTimeoutSeconds };
}

/** A job with services has a loopback of its own by default, or two of its builds would collide on their ports. */
function networkOf(chain: Chain): NetworkSpec | undefined {
  const modeOf = (variants: Chain): NetworkMode =>
    lastValue(variants, 'network') ?? (servicesOf(variants).length > 0 ? 'private' : 'host');

  const mode = modeOf(chain);
  if (mode === 'host') return undefined;

  const hasTrustedSteps = modeOf(variantsFor(chain, true)) !== 'host';
  return { mode, hasTrustedSteps, ...(!lastToSet(chain, 'network') && { isImplied: true }) };
}

export function isLooser(mode: NetworkMode, than: NetworkMode): boolean {
  return NETWORK_MODES.indexOf(mode) < NETWORK_MODES.indexOf(than);
}

export function limitsOf(chain: Chain): ResourceLimits {
  const layers = chain.map(({ definition }) => definition.attributes.limits);
  const { memory, cpus, processes } = layers.reduce((all, layer) => ({ ...all, ...layer }), {}) ?? {};
  return { ...(memory && { memoryBytes: memory }), ...(cpus && { cpus }), ...(processes && { processes }) };
}

/** A cache is for the `run` steps. If those are trusted, only a config project can give them one. */
function cachesOf(
  layout: Layout,
  target: GraphTarget,
  { chain, playbooks }: NestedJob,
): JobCaches | undefined {
  const written = mergeLists(variantsFor(chain, runsTrusted(playbooks)), 'cache') ?? [];
  if (written.length === 0) return undefined;

  const specs = written.map(cacheOf);
  const own = layout.pipelines.get(target.pipeline)?.definition.spec;
  const isBranchGated = [...layout.pipelines].some(
    ([pipeline, { definition }]) =>
      merges(definition.spec) && listJobs(layout, { ...target, pipeline }).entries.size > 0,
  );

  return {
    specs: distinct(specs, ({ paths }) => JSON.stringify(paths)),
    isCheck: own?.manager === 'independent' && !own.postReview && !merges(own),
    isBranchGated,
  };
}

export function cacheOf({ paths, 'key-files': keyFiles = [] }: WrittenCache): CacheSpec {
  return { paths, keyFiles };
}
