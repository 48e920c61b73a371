/** A site's configuration as scenarios write it, and the layout that the actors get from it. */
import type { Condition } from '../../model/condition.ts';
import type { PlannedJob } from '../../model/job.ts';
import type {
  BatchPolicy,
  LayoutSummary,
  PipelineSpec,
  ReportAction,
  TenantLimits,
} from '../../model/pipeline.ts';
import { connectionOf } from './forge.ts';

export interface SimJob extends Partial<Omit<PlannedJob, 'name' | 'semaphores'>> {
  /** A name that begins with `global` is a global semaphore. */
  semaphores?: string[];
  /** Alternatives, each as labels joined by `+`. */
  nodes?: string[];
  /** It runs for all projects, and in all pipelines, unless these say otherwise. */
  projects?: string[];
  pipelines?: string[];
  /** Whether its builds leave pending cache entries. */
  hasCache?: boolean;
}

export interface SimPipeline extends Partial<Omit<PipelineSpec, 'window'>> {
  /** The types of event that trigger it. `zuul:TYPE` is the zuul trigger. */
  on?: string[];
  /** The facts that a change must have. */
  require?: Record<string, boolean>;
  merges?: boolean;
  /** Reporters beside the usual ones, which are for results. */
  reports?: ReportAction[];
  window?: Partial<PipelineSpec['window']>;
}

export interface SimProject {
  queue?: string;
  perBranch?: boolean;
  cycles?: boolean;
  trusted?: boolean;
  branches?: string[];
  /** Whether it has the lanes of `LANE_MAP`. */
  lanes?: boolean;
  batch?: BatchPolicy;
}

export interface SimConfig {
  tenants: string[];
  pipelines: Record<string, SimPipeline>;
  projects: Record<string, SimProject>;
  jobs: Record<string, SimJob>;
  semaphores: Record<string, number>;
  limits: TenantLimits;
}

export const GATE: SimPipeline = {
  manager: 'dependent',
  on: ['change-approved'],
  require: { approved: true },
  merges: true,
};
export const REVIEWED_GATE: SimPipeline = { ...GATE, postReview: true };
export const CHECK: SimPipeline = { manager: 'independent', on: ['change-proposed'] };
export const POST: SimPipeline = { manager: 'independent', on: ['ref-updated'] };

export const DEFAULT_CONFIG: SimConfig = {
  tenants: ['main'],
  pipelines: { gate: GATE },
  projects: { app: { queue: 'shared', cycles: true }, lib: { queue: 'shared', cycles: true }, solo: {} },
  jobs: { test: {} },
  semaphores: {},
  limits: {},
};

/** A job that waits for the statuses of the simulated CI. */
export function externalJob({ required = [], ...external } = {}, more: SimJob = {}): SimJob {
  const requiredProjects = required.map((project) => ({
    connection: connectionOf(project),
    project,
    defaultBranch: 'main',
  }));
  return { ...more, external: { statuses: ['tests'], requiredProjects, ...external } };
}

/** A patch with the trait `edits:a` has the file `a`. */
export const LANE_MAP = {
  lanes: [...'abcd'].map((name) => [name, [name]] as const),
  configPaths: ['a/zuul.yaml'],
};

const CONNECTIONS = ['forge', 'other'];
const RESULTS: ReportAction[] = ['success', 'failure', 'merge-conflict', 'config-error'];
const ACTIONS: ReportAction[] = [...RESULTS, 'enqueue', 'start', 'no-jobs', 'dequeue', 'disabled'];

const MESSAGES = {
  enqueue: 'Entered {pipeline.name}.',
  start: 'Started.',
  success: 'Passed.',
  failure: 'Failed.',
  'merge-conflict': 'Not merged.',
  'no-jobs': 'No jobs.',
  dequeue: 'Canceled.',
  footer: '',
};

const semaphoreNamed = (name: string) => ({ name, global: name.startsWith('global') });

export function summarize(
  id: string,
  { pipelines, projects, jobs, semaphores, limits }: SimConfig,
): LayoutSummary {
  return {
    id,
    limits,
    problems: [],
    semaphores: Object.entries(semaphores).map(([name, max]) => ({ ...semaphoreNamed(name), max })),
    pipelines: Object.entries(pipelines).map(([name, pipeline]) => specOf(name, pipeline)),
    projects: Object.entries(projects).map(([project, settings]) => {
      const {
        queue,
        perBranch = false,
        cycles = false,
        trusted = false,
        branches = ['main'],
        lanes,
        batch,
      } = settings;
      return {
        connection: connectionOf(project),
        project,
        trusted,
        branches,
        mergeMode: 'merge',
        queue:
          queue === undefined
            ? undefined
            : { name: queue, perBranch, allowCircularDependencies: cycles, ...(batch && { batch }) },
        ...(lanes && { laneMap: LANE_MAP }),
        pipelines: Object.keys(pipelines).filter((pipeline) => planOf(jobs, pipeline, project).length > 0),
      };
    }),
  };
}

export function planOf(jobs: SimConfig['jobs'], pipeline: string, project: string): PlannedJob[] {
  return Object.entries(jobs).flatMap(
    ([name, { projects, pipelines, semaphores, nodes, hasCache, ...job }]) => {
      if (projects?.includes(project) === false || pipelines?.includes(pipeline) === false) return [];

      const defaults = {
        name,
        voting: true,
        dependencies: [],
        attempts: 3,
        definition: name === 'noop' ? undefined : name,
        ...((job.retriesOnFailure ?? job.reuseMs) !== undefined && { fingerprint: name }),
      };
      return [
        { ...defaults, ...job, semaphores: semaphores?.map(semaphoreNamed), nodesets: nodes?.map(nodesetOf) },
      ];
    },
  );
}

function nodesetOf(labels: string) {
  return {
    nodes: labels.split('+').map((label, n) => ({ name: `node${n}`, aliases: [], label })),
    groups: [],
  };
}

function specOf(
  name: string,
  { on = [], require = {}, merges = false, reports = [], window, ...rest }: SimPipeline,
): PipelineSpec {
  const everywhere = (condition: Condition) => CONNECTIONS.map((connection) => ({ connection, condition }));
  const triggersOf = (type: string) => {
    const [source, zuulType, pipeline] = type.split(':');
    if (source !== 'zuul') return everywhere({ fact: 'type', is: type });

    const all = [{ fact: 'type', is: zuulType! }, ...(pipeline ? [{ fact: 'pipeline', is: pipeline }] : [])];
    return [{ connection: 'zuul', condition: { all } }];
  };
  const reportersOf = (action: ReportAction) =>
    [...RESULTS, ...reports].includes(action)
      ? CONNECTIONS.map((connection) => ({
          connection,
          merges: merges && action === 'success',
          options: { action },
        }))
      : [];

  return {
    name,
    description: '',
    manager: 'independent',
    precedence: 'normal',
    messages: MESSAGES,
    supercedes: [],
    dequeueOnNewPatchset: true,
    ignoreDependencies: false,
    postReview: false,
    triggers: on.flatMap(triggersOf),
    requirements: Object.entries(require).flatMap(([fact, is]) => everywhere({ fact, is })),
    reporters: Object.fromEntries(ACTIONS.map((action) => [action, reportersOf(action)])) as never,
    window: {
      initial: 20,
      floor: 3,
      increase: { type: 'linear', factor: 1 },
      decrease: { type: 'exponential', factor: 2 },
      ...window,
    },
    ...rest,
  };
}
