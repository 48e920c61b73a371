/** Puts the branches of all projects together. Where two items claim one name, the first keeps it. */
import { isDeepStrictEqual } from 'node:util';

import type { Definitions, Named } from '../items/file.ts';
import { isNamePattern, type Stanza } from '../items/project.ts';
import { error, type Problem } from '../problem.ts';
import { mayConfigure } from '../tenant/project-index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Path } from '../yaml/values.ts';
import {
  describeOrigin,
  problemAt,
  type Layout,
  type Placed,
  type ProjectContents,
  type Tenant,
  type Variant,
} from './layout.ts';
import { notYours } from './permissions.ts';
import { checkReferences } from './references.ts';

export function buildLayout(tenant: Tenant, contents: ReadonlyMap<ProjectSettings, ProjectContents>): Layout {
  const configs = [...contents.values()].flatMap((project) => [...project.configs.values()]);
  const all = <Kind extends keyof Definitions>(kind: Kind) =>
    ([] as Placed<Definitions[Kind]>[]).concat(
      ...configs.map(({ items }) => items[kind]).filter(({ length }) => length),
    );

  const problems = [...faultsOf(contents), ...configs.flatMap((config) => config.problems)];
  const pipelines = collectPipelines(all('pipeline'), problems);
  const isAdmitted = (stanza: Placed<Stanza>) => takesParameters(stanza, pipelines, problems);

  const layout: Layout = {
    tenant,
    contents,
    pipelines,
    nodesets: collectNamed('nodeset', all('nodeset'), problems),
    secrets: collectNamed('secret', all('secret'), problems),
    semaphores: collectNamed('semaphore', all('semaphore'), problems),
    queues: collectNamed('queue', all('queue'), problems),
    jobs: collectJobs(all('job'), tenant, problems),
    templates: collectTemplates(all('project-template').filter(isAdmitted), problems),
    stanzas: collectStanzas(all('project').filter(isAdmitted), tenant, problems),
    problems,
  };
  checkReferences(layout, problems);
  return layout;
}

function faultsOf(contents: Layout['contents']): Problem[] {
  return [...contents].flatMap(([{ project }, { fault }]): Problem[] =>
    fault === undefined ? [] : [{ severity: 'error', project, message: fault }],
  );
}

function atName({ definition, origin }: Placed<{ at: Path }>, message: string): Problem {
  return problemAt(origin, error([...definition.at, 'name'], message));
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

function collectPipelines(
  items: Placed<Definitions['pipeline']>[],
  problems: Problem[],
): Layout['pipelines'] {
  const pipelines = new Map<string, Placed<Definitions['pipeline']>>();

  for (const item of items) {
    const { name } = item.definition;
    const first = pipelines.get(name);
    if (!first) pipelines.set(name, item);
    else problems.push(atName(item, alreadyDefined('pipeline', name, first)));
  }
  return pipelines;
}

function alreadyDefined(kind: string, name: string, first: Placed<unknown>): string {
  return `The ${kind} "${name}" is already defined in ${describeOrigin(first.origin)}. Rename one, or remove it.`;
}

/** Each branch of a project may hold a copy of such an item, as long as all are equal. */
function collectNamed<Item extends Named<unknown>>(
  kind: string,
  items: readonly Placed<Item>[],
  problems: Problem[],
): Map<string, Placed<Item>> {
  const byName = new Map<string, Placed<Item>>();

  for (const item of items) {
    const { name, settings } = item.definition;
    const first = byName.get(name);

    if (!first) {
      byName.set(name, item);
    } else if (first.origin.project !== item.origin.project || first.origin.branch === item.origin.branch) {
      problems.push(atName(item, alreadyDefined(kind, name, first)));
    } else if (!isDeepStrictEqual(first.definition.settings, settings)) {
      const message = `The ${kind} "${name}" differs from the one on ${first.origin.branch}.`;
      problems.push(atName(item, `${message} Make them equal, or rename one.`));
    }
  }
  return byName;
}

function collectJobs(
  variants: readonly Variant[],
  { projects }: Tenant,
  problems: Problem[],
): Layout['jobs'] {
  const jobs = new Map<string, Variant[]>();

  for (const variant of variants) {
    const { name } = variant.definition;
    const author = variant.origin.project;
    const owner = jobs.get(name)?.[0]?.origin.project ?? author;

    if (owner === author) {
      append(jobs, name, variant);
    } else if (!author.shadows?.some((shadowed) => projects.named(shadowed) === owner)) {
      const message = `The job "${name}" is already defined by ${owner.project}, which this project may not shadow.`;
      problems.push(atName(variant, `${message} Rename it.`));
    }
  }
  return jobs;
}

function collectTemplates(items: readonly Placed<Stanza>[], problems: Problem[]): Layout['templates'] {
  const templates = new Map<string, Placed<Stanza>[]>();

  for (const item of items) {
    const name = item.definition.name ?? '';
    const [first = item] = templates.get(name) ?? [];

    if (first.origin.project === item.origin.project) append(templates, name, item);
    else problems.push(atName(item, alreadyDefined('project template', name, first)));
  }
  return templates;
}

function collectStanzas(
  items: readonly Placed<Stanza>[],
  { projects }: Tenant,
  problems: Problem[],
): Layout['stanzas'] {
  const stanzas = new Map<ProjectSettings, Placed<Stanza>[]>();
  const byPattern = new Map<string, Placed<Stanza>[]>();

  for (const item of items) {
    const { name } = item.definition;
    const target = name ? projects.named(name) : item.origin.project;

    if (isNamePattern(name)) append(byPattern, name, item);
    else if (target) append(stanzas, target, item);
  }

  for (const item of [...byPattern.values()].flat()) {
    const { definition, origin } = item;
    const matched = projects.matching(definition);
    if (matched instanceof Error) {
      problems.push(atName(item, matched.message));
      continue;
    }

    const forbidden = matched.find((target) => !mayConfigure(origin.project, target));

    if (forbidden) problems.push(problemAt(origin, notYours(definition, forbidden)));
    for (const target of matched) if (mayConfigure(origin.project, target)) append(stanzas, target, item);
  }
  return stanzas;
}

function takesParameters(
  { definition, origin }: Placed<Stanza>,
  pipelines: Layout['pipelines'],
  problems: Problem[],
): boolean {
  for (const [name, { hasParameters }] of definition.pipelines) {
    if (hasParameters && pipelines.get(name)?.definition.allowsParameters === false) {
      const message = `The pipeline "${name}" takes no parameters. Remove them, or give it "allow-parameters: true".`;
      problems.push(problemAt(origin, error([...definition.at, name, 'parameters'], message)));
      return false;
    }
  }
  return true;
}
