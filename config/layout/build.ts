/** Builds a layout from the branches of all projects. Where two items claim one name, the first keeps it. */
import { isDeepStrictEqual } from 'node:util';

import { appendTo } from '../collections.ts';
import type { ItemTypes } from '../items/file.ts';
import { isNamePattern, type Stanza } from '../items/project.ts';
import type { Problem } from '../problem.ts';
import { mayConfigure, type ProjectIndex } from '../tenant/project-index.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Path } from '../yaml/values.ts';
import {
  describeOrigin,
  errorIn,
  problemAt,
  type Layout,
  type ProjectContents,
  type Sourced,
  type TenantContext,
  type Variant,
} from './layout.ts';
import { mayNotConfigure } from './permissions.ts';
import { checkReferences } from './references.ts';

export function buildLayout(
  tenant: TenantContext,
  contents: ReadonlyMap<ProjectSettings, ProjectContents>,
): Layout {
  const configs = [...contents.values()].flatMap((project) => [...project.configs.values()]);
  const all = <Kind extends keyof ItemTypes>(kind: Kind) =>
    ([] as Sourced<ItemTypes[Kind]>[]).concat(
      ...configs.map(({ items }) => items[kind]).filter(({ length }) => length),
    );

  const problems = [...unreadProjectErrors(contents), ...configs.flatMap((config) => config.problems)];
  const pipelines = collectNamed('pipeline', all('pipeline'), problems);
  const isAccepted = (stanza: Sourced<Stanza>) => checkParameters(stanza, pipelines, problems);

  const layout: Layout = {
    tenant,
    contents,
    pipelines,
    nodesets: collectNamed('nodeset', all('nodeset'), problems),
    secrets: collectNamed('secret', all('secret'), problems),
    semaphores: collectNamed('semaphore', all('semaphore'), problems),
    queues: collectNamed('queue', all('queue'), problems),
    jobs: collectJobs(all('job'), tenant.projects, problems),
    templates: collectTemplates(all('project-template').filter(isAccepted), problems),
    stanzas: collectStanzas(all('project').filter(isAccepted), tenant.projects, problems),
    problems,
  };
  checkReferences(layout, problems);
  return layout;
}

function unreadProjectErrors(contents: Layout['contents']): Problem[] {
  return [...contents].flatMap(([{ project }, { fault }]): Problem[] =>
    fault === undefined ? [] : [{ severity: 'error', project, message: fault }],
  );
}

function alreadyDefined(kind: string, name: string, first: Sourced<unknown>): string {
  return `The ${kind} "${name}" is already defined in ${describeOrigin(first.origin)}. Rename one, or remove it.`;
}

/** Each branch of a project may hold its own copy of a named item, if all are equal. A pipeline may have no copy. */
function collectNamed<Item extends { name: string; at: Path; settings?: unknown }>(
  kind: string,
  items: readonly Sourced<Item>[],
  problems: Problem[],
): Map<string, Sourced<Item>> {
  const byName = new Map<string, Sourced<Item>>();

  for (const item of items) {
    const { name, settings } = item.definition;
    const first = byName.get(name);
    const isCopy = (other: Sourced<Item>) =>
      other.origin.project === item.origin.project && other.origin.branch !== item.origin.branch;

    if (!first) {
      byName.set(name, item);
    } else if (kind === 'pipeline' || !isCopy(first)) {
      problems.push(errorIn(item, ['name'], alreadyDefined(kind, name, first)));
    } else if (!isDeepStrictEqual(first.definition.settings, settings)) {
      const message = `The ${kind} "${name}" differs from the one on ${first.origin.branch}.`;
      problems.push(errorIn(item, ['name'], `${message} Make them equal, or rename one.`));
    }
  }
  return byName;
}

function collectJobs(variants: Variant[], projects: ProjectIndex, problems: Problem[]): Layout['jobs'] {
  const jobs = new Map<string, Variant[]>();

  for (const variant of variants) {
    const { name } = variant.definition;
    const author = variant.origin.project;
    const owner = jobs.get(name)?.[0]?.origin.project ?? author;

    if (owner === author) {
      appendTo(jobs, name, variant);
    } else if (!author.shadows?.some((shadowed) => projects.named(shadowed) === owner)) {
      const message = `The job "${name}" is already defined by ${owner.project}, which this project may not shadow.`;
      problems.push(errorIn(variant, ['name'], `${message} Rename it.`));
    }
  }
  return jobs;
}

function collectTemplates(items: readonly Sourced<Stanza>[], problems: Problem[]): Layout['templates'] {
  const templates = new Map<string, Sourced<Stanza>[]>();

  for (const item of items) {
    const name = item.definition.name ?? '';
    const [first = item] = templates.get(name) ?? [];

    if (first.origin.project === item.origin.project) appendTo(templates, name, item);
    else problems.push(errorIn(item, ['name'], alreadyDefined('project template', name, first)));
  }
  return templates;
}

function collectStanzas(items: Sourced<Stanza>[], projects: ProjectIndex, problems: Problem[]) {
  const stanzas = new Map<ProjectSettings, Sourced<Stanza>[]>();
  const byPattern = new Map<string, Sourced<Stanza>[]>();

  for (const item of items) {
    const { name } = item.definition;
    const target = name ? projects.named(name) : item.origin.project;

    if (isNamePattern(name)) appendTo(byPattern, name, item);
    else if (target) appendTo(stanzas, target, item);
  }

  for (const item of [...byPattern.values()].flat()) {
    const { definition, origin } = item;
    const matched = projects.matching(definition);
    if (matched instanceof Error) {
      problems.push(errorIn(item, ['name'], matched.message));
      continue;
    }

    const forbidden = matched.find((target) => !mayConfigure(origin.project, target));
    if (forbidden) problems.push(problemAt(origin, mayNotConfigure(definition, forbidden)));
    for (const target of matched) if (mayConfigure(origin.project, target)) appendTo(stanzas, target, item);
  }
  return stanzas;
}

function checkParameters(stanza: Sourced<Stanza>, pipelines: Layout['pipelines'], problems: Problem[]) {
  for (const [name, { hasParameters }] of stanza.definition.pipelines) {
    if (hasParameters && pipelines.get(name)?.definition.allowsParameters === false) {
      const message = `The pipeline "${name}" takes no parameters. Remove them, or give it "allow-parameters: true".`;
      problems.push(errorIn(stanza, [name, 'parameters'], message));
      return false;
    }
  }
  return true;
}
