/** Says a v2 layout in the modern language. A running site and `sluice migrate` both use this. */
import type { Vocabulary } from '../items/driver-entries.ts';
import { NOOP } from '../layout/layout.ts';
import type { Finding } from '../problem.ts';
import type { V2Site } from '../site/site.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Mapping, Path, Value } from '../yaml/values.ts';
import { withoutAbsent, type Item } from './item.ts';
import { resolveJobs, type ResolvedJob } from './jobs.ts';
import { translatePipeline } from './pipelines.ts';
import { queuesOf } from './queues.ts';
import type { V2Layout } from './schema.ts';
import { sourcesOf } from './sources.ts';
import { joined, readTrees, type ProjectTrees, type Template, type Trees, type Twig } from './job-trees.ts';

export interface Setting {
  readonly site: V2Site;
  readonly projects: readonly ProjectSettings[];
  readonly vocabulary: Vocabulary;
}

type Jobs = ReadonlyMap<string, ResolvedJob>;

interface Project extends ProjectTrees {
  readonly all: Trees;
}

export function translate(
  layout: V2Layout,
  { site, projects: known, vocabulary }: Setting,
  findings: Finding[],
): Item[] {
  const sources = sourcesOf(layout, vocabulary, findings);
  const projects = readTrees(layout, findings).map((project): Project => {
    return { ...project, all: joined([...project.plain.map(({ trees }) => trees), ...project.own]) };
  });
  const jobs = resolveJobs(layout.jobs, listedIn(projects), findings);
  const queues = queuesByPipeline(layout, projects, jobs, findings);

  return [
    ...layout.pipelines.map((pipeline, index) =>
      translatePipeline(pipeline, ['pipelines', index], {
        source: sources.get(pipeline.name) ?? '',
        site,
        vocabulary,
        findings,
      }),
    ),
    ...layout.semaphores.map(({ name, max }, index): Item => ({
      kind: 'semaphore',
      name,
      settings: { max },
      at: ['semaphores', index],
    })),
    ...[...jobs.values()].filter(({ name }) => name !== NOOP),
    ...[...new Set(projects.flatMap(({ plain }) => plain))].map((template) => templateItem(template, jobs)),
    ...stanzaItems(projects, known, (project) => stanzaOf(project, jobs, queues)),
  ];
}

function listedIn(projects: readonly Project[]): Map<string, Path> {
  const listed = new Map<string, Path>();
  for (const { all } of projects)
    for (const twigs of all.values())
      for (const { job, at } of twigs) if (!listed.has(job)) listed.set(job, at);
  return listed;
}

/** By pipeline, and then by project. */
type Queues = ReadonlyMap<string, ReadonlyMap<string, string>>;

function queuesByPipeline(
  { pipelines }: V2Layout,
  projects: readonly Project[],
  jobs: Jobs,
  findings: Finding[],
): Queues {
  const queues = new Map<string, Map<string, string>>();

  for (const [index, { name, manager }] of pipelines.entries()) {
    if (manager !== 'DependentPipelineManager') continue;

    const own = projects.map(
      ({ project, all }) => [project.name, all.get(name)?.map(({ job }) => job) ?? []] as const,
    );
    const queueNameOf = (job: string) => jobs.get(job)?.queueName;
    queues.set(
      name,
      queuesOf({ jobs: new Map(own), queueNameOf, at: ['pipelines', index, 'name'] }, findings),
    );
  }
  return queues;
}

function templateItem({ name, at, trees }: Template, jobs: Jobs): Item {
  const pipelines = [...trees].map(
    ([pipeline, twigs]) => [pipeline, { jobs: entriesOf(twigs, twigs, jobs) }] as const,
  );
  return { kind: 'project-template', name, at, settings: Object.fromEntries(pipelines) };
}

/** A job that stands at several places waits for all its parents there, unless one of them is at the top. */
function entriesOf(twigs: readonly Twig[], whole: readonly Twig[], jobs: Jobs): Value[] {
  const isFlat = whole.every(({ parent }) => parent === undefined);

  return [...new Set(twigs.map(({ job }) => job))].map((job) => {
    const places = isFlat ? [] : whole.filter((twig) => twig.job === job);
    const parents = places.flatMap(({ parent }) => parent ?? []);
    const waits = parents.length > 0 && parents.length === places.length;
    if (!waits && job !== NOOP) return job;

    const attributes = {
      ...(job === NOOP && { ...jobs.get(NOOP)?.settings, ...(waits && { 'v2-matchers': true }) }),
      ...(waits && { dependencies: [...new Set(parents)] }),
    };
    return Object.keys(attributes).length > 0 ? { [job]: attributes } : job;
  });
}

/** A modern project has one queue, so a pipeline in which it has another says so. */
function stanzaOf({ project, plain, own, all }: Project, jobs: Jobs, queues: Queues): Mapping {
  const queueIn = (pipeline: string) => queues.get(pipeline)?.get(project.name);
  const gates = [...queues.keys()].filter((pipeline) => all.has(pipeline));
  const queue = gates.every((pipeline) => queueIn(pipeline) !== undefined)
    ? queueIn(gates[0] ?? '')
    : undefined;
  const ownTrees = joined(own);

  const pipelines = [...all].flatMap(([pipeline, whole]) => {
    const twigs = ownTrees.get(pipeline);
    const other = queueIn(pipeline) === queue ? undefined : queueIn(pipeline);
    const settings = withoutAbsent({ 'queue-name': other, jobs: twigs && entriesOf(twigs, whole, jobs) });
    return (twigs ?? other) ? [[pipeline, settings] as const] : [];
  });

  return withoutAbsent({
    ...{ 'merge-mode': project['merge-mode'], queue },
    templates: plain.length > 0 ? plain.map(({ name }) => name) : undefined,
    ...Object.fromEntries(pipelines),
  });
}

/** A name that two forges have takes its canonical names. */
function stanzaItems(
  projects: readonly Project[],
  known: readonly ProjectSettings[],
  settingsOf: (project: Project) => Mapping,
): Item[] {
  const canonical = new Map<string, string[]>();
  for (const { project, canonicalName } of known)
    canonical.set(project, [...(canonical.get(project) ?? []), canonicalName]);

  return projects.flatMap((project) => {
    const { at, project: written } = project;
    const names = canonical.get(written.name) ?? [];
    const settings = settingsOf(project);
    return (names.length > 1 ? names : [written.name]).map((name): Item => ({
      kind: 'project',
      name,
      settings,
      at,
    }));
  });
}
