/** Translates a v2 layout to modern configuration, both for a running site and for `sluice migrate`. */
import { appendTo, omitUndefined } from '../collections.ts';
import type { Vocabulary } from '../items/driver-entries.ts';
import { NOOP } from '../layout/layout.ts';
import type { Finding } from '../problem.ts';
import type { V2Site } from '../site/site.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Mapping, Path, YamlValue } from '../yaml/values.ts';
import type { ModernItem } from './item.ts';
import {
  joinTrees,
  readTrees,
  type JobTrees,
  type ProjectTrees,
  type Template,
  type TreeNode,
} from './job-trees.ts';
import { resolveJobs, type ResolvedJob } from './jobs.ts';
import { translatePipeline } from './pipelines.ts';
import { queuesOf } from './queues.ts';
import type { V2Layout } from './schema.ts';
import { sourcesOf } from './sources.ts';

export interface TranslationContext {
  readonly site: V2Site;
  readonly projects: readonly ProjectSettings[];
  readonly vocabulary: Vocabulary;
}

type Jobs = ReadonlyMap<string, ResolvedJob>;

interface Project extends ProjectTrees {
  readonly all: JobTrees;
}

export function translate(layout: V2Layout, context: TranslationContext, findings: Finding[]): ModernItem[] {
  const { site, vocabulary } = context;
  const sources = sourcesOf(layout, vocabulary, findings);
  const projects = readTrees(layout, findings).map((project): Project => {
    return { ...project, all: joinTrees([...project.plain.map(({ trees }) => trees), ...project.own]) };
  });
  const jobs = resolveJobs(layout.jobs, listedIn(projects), findings);
  const queues = queuesByPipeline(layout, projects, jobs, findings);

  const canonicalNames = new Map<string, string[]>();
  for (const { project, canonicalName } of context.projects) appendTo(canonicalNames, project, canonicalName);

  return [
    ...layout.pipelines.map((pipeline, index) => {
      const source = sources.get(pipeline.name) ?? '';
      return translatePipeline(pipeline, ['pipelines', index], { source, site, vocabulary, findings });
    }),
    ...layout.semaphores.map(({ name, max }, index): ModernItem => ({
      kind: 'semaphore',
      name,
      settings: { max },
      at: ['semaphores', index],
    })),
    ...[...jobs.values()].filter(({ name }) => name !== NOOP),
    ...[...new Set(projects.flatMap(({ plain }) => plain))].map((template) => templateItem(template, jobs)),
    ...projects.flatMap((project) => stanzaItems(project, stanzaOf(project, jobs, queues), canonicalNames)),
  ];
}

function listedIn(projects: readonly Project[]): Map<string, Path> {
  const listed = new Map<string, Path>();
  for (const { all } of projects)
    for (const nodes of all.values())
      for (const { job, at } of nodes) if (!listed.has(job)) listed.set(job, at);
  return listed;
}

/** Maps a pipeline, and then a project, to the name of the project's queue. */
type Queues = ReadonlyMap<string, ReadonlyMap<string, string>>;

function queuesByPipeline(layout: V2Layout, projects: Project[], jobs: Jobs, findings: Finding[]): Queues {
  const queues = new Map<string, Map<string, string>>();

  for (const [index, { name, manager }] of layout.pipelines.entries()) {
    if (manager !== 'DependentPipelineManager') continue;

    const own = projects.map(
      ({ project, all }) => [project.name, all.get(name)?.map(({ job }) => job) ?? []] as const,
    );
    const queueNameOf = (job: string) => jobs.get(job)?.queueName;
    const at = ['pipelines', index, 'name'];
    queues.set(name, queuesOf({ jobs: new Map(own), queueNameOf, at }, findings));
  }
  return queues;
}

function templateItem({ name, at, trees }: Template, jobs: Jobs): ModernItem {
  const pipelines = [...trees].map(
    ([pipeline, nodes]) => [pipeline, { jobs: entriesOf(nodes, nodes, jobs) }] as const,
  );
  return { kind: 'project-template', name, at, settings: Object.fromEntries(pipelines) };
}

/** A job that occurs several times in a tree waits for all its parents, unless it also occurs at the top level. */
function entriesOf(nodes: readonly TreeNode[], whole: readonly TreeNode[], jobs: Jobs): YamlValue[] {
  const isFlat = whole.every(({ parent }) => parent === undefined);

  return [...new Set(nodes.map(({ job }) => job))].map((job) => {
    const occurrences = isFlat ? [] : whole.filter((node) => node.job === job);
    const parents = occurrences.flatMap(({ parent }) => parent ?? []);
    const waits = parents.length > 0 && parents.length === occurrences.length;
    if (!waits && job !== NOOP) return job;

    const attributes = {
      ...(job === NOOP && { ...jobs.get(NOOP)?.settings, ...(waits && { 'v2-matchers': true }) }),
      ...(waits && { dependencies: [...new Set(parents)] }),
    };
    return Object.keys(attributes).length > 0 ? { [job]: attributes } : job;
  });
}

/** A modern project has one queue. A pipeline in which it has a different queue gets a `queue-name`. */
function stanzaOf({ project, plain, own, all }: Project, jobs: Jobs, queues: Queues): Mapping {
  const queueIn = (pipeline: string) => queues.get(pipeline)?.get(project.name);
  const gates = [...queues.keys()].filter((pipeline) => all.has(pipeline));
  const queue = gates.every((pipeline) => queueIn(pipeline) !== undefined)
    ? queueIn(gates[0] ?? '')
    : undefined;
  const ownTrees = joinTrees(own);

  const pipelines = [...all].flatMap(([pipeline, whole]) => {
    const nodes = ownTrees.get(pipeline);
    const other = queueIn(pipeline) === queue ? undefined : queueIn(pipeline);
    const settings = omitUndefined({ 'queue-name': other, jobs: nodes && entriesOf(nodes, whole, jobs) });
    return (nodes ?? other) ? [[pipeline, settings] as const] : [];
  });

  return omitUndefined({
    'merge-mode': project['merge-mode'],
    queue,
    templates: plain.length > 0 ? plain.map(({ name }) => name) : undefined,
    ...Object.fromEntries(pipelines),
  });
}

/** A project name that exists on two forges gets one stanza for each canonical name. */
function stanzaItems({ at, project }: Project, settings: Mapping, canonical: Map<string, string[]>) {
  const onForges = canonical.get(project.name) ?? [];
  const names = onForges.length > 1 ? onForges : [project.name];
  return names.map((name): ModernItem => ({ kind: 'project', name, settings, at }));
}
