/** Reads the trees of jobs that projects and templates list, and fills in the templates' parameters. */
import { fieldsIn, fillIn } from '../../model/values/format.ts';
import { error, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { describe, unknownKey } from '../validate.ts';
import { isList, isMapping, type Path } from '../yaml/values.ts';
import { PROJECT_KEYS, type V2Layout, type V2Project } from './schema.ts';

/** A tree is a list of these, parents first. */
export interface Twig {
  readonly job: string;
  readonly parent?: string;
  readonly at: Path;
}

/** By pipeline. */
export type Trees = ReadonlyMap<string, readonly Twig[]>;

export interface Template {
  readonly name: string;
  readonly at: Path;
  readonly trees: Trees;
  readonly parameters: readonly string[];
  /** With no parameter and no job under another, it can be a modern template as it stands. */
  readonly isPlain: boolean;
}

export interface ProjectTrees {
  readonly project: V2Project;
  readonly at: Path;
  /** Those of its first templates that are plain. Their jobs come first in a modern project too. */
  readonly plain: readonly Template[];
  /** The jobs of its other templates, and then its own. */
  readonly own: readonly Trees[];
}

export function readTrees(layout: V2Layout, findings: Finding[]): ProjectTrees[] {
  const pipelines = layout.pipelines.map(({ name }) => name);
  const templates = new Map(
    layout['project-templates'].map((written, index) => {
      const at = ['project-templates', index];
      return [
        written.name,
        templateOf(written.name, at, treesIn(written, ['name'], pipelines, at, findings)),
      ];
    }),
  );

  return layout.projects.map((project, index) => {
    const at = ['projects', index];
    const plain: Template[] = [];
    const own: Trees[] = [];

    for (const [place, { name, ...given }] of (project.template ?? []).entries()) {
      const [template, here] = [templates.get(name), [...at, 'template', place]];
      const values = { ...given, name: project.name.slice(project.name.lastIndexOf('/') + 1) };

      if (!template) findings.push(noTemplate(name, here, templates));
      else if (template.isPlain && own.length === 0) plain.push(template);
      else own.push(expand(template, new Map(Object.entries(values)), here, findings));
    }
    return { project, at, plain, own: [...own, treesIn(project, PROJECT_KEYS, pipelines, at, findings)] };
  });
}

function noTemplate(name: string, at: Path, templates: ReadonlyMap<string, Template>): Finding {
  const hint = () => didYouMean(name, templates.keys()) || ' Define it, or correct the name.';
  return error([...at, 'name'], `The project template "${name}" is not defined.`, hint);
}

function treesIn(
  written: object,
  others: readonly string[],
  pipelines: readonly string[],
  at: Path,
  findings: Finding[],
): Trees {
  const trees = new Map<string, Twig[]>();

  for (const [key, value] of Object.entries(written)) {
    if (others.includes(key)) continue;
    if (pipelines.includes(key)) trees.set(key, twigsOf(value ?? [], undefined, [...at, key], findings));
    else findings.push(unknownKey(key, [...others, ...pipelines], at));
  }
  return trees;
}

function twigsOf(value: unknown, parent: string | undefined, at: Path, findings: Finding[]): Twig[] {
  if (typeof value === 'string' && /^\S+$/.test(value)) return [{ job: value, parent, at }];
  if (isList(value)) return value.flatMap((entry, index) => twigsOf(entry, parent, [...at, index], findings));

  if (isMapping(value)) {
    return Object.entries(value).flatMap(([job, children]) => [
      ...twigsOf(job, parent, [...at, job], findings),
      ...twigsOf(children ?? [], job, [...at, job], findings),
    ]);
  }
  findings.push(error(at, `This must be the name of a job, with no spaces, not ${describe(value)}.`));
  return [];
}

function templateOf(name: string, at: Path, trees: Trees): Template {
  const twigs = [...trees.values()].flat();
  const parameters = [...new Set(twigs.flatMap(({ job }) => fieldsIn(job)))];
  const isPlain = twigs.every(({ job, parent }) => parent === undefined && !/[{}]/.test(job));
  return { name, at, trees, parameters, isPlain };
}

function expand(
  { name, trees, parameters }: Template,
  values: ReadonlyMap<string, string>,
  at: Path,
  findings: Finding[],
): Trees {
  const missing = parameters.find((parameter) => !values.has(parameter));
  if (missing !== undefined) {
    findings.push(
      error(at, `The template "${name}" needs the parameter "${missing}". Add it beside "name".`),
    );
    return new Map();
  }

  const filled = (twig: Twig): Twig => ({
    job: fillIn(twig.job, values) ?? twig.job,
    parent: twig.parent && fillIn(twig.parent, values),
    at: twig.at,
  });
  return new Map([...trees].map(([pipeline, twigs]) => [pipeline, twigs.map(filled)]));
}

/** All of a project's trees, joined. */
export function joined(all: readonly Trees[]): Trees {
  const trees = new Map<string, readonly Twig[]>();
  for (const each of all)
    for (const [pipeline, twigs] of each) trees.set(pipeline, [...(trees.get(pipeline) ?? []), ...twigs]);
  return trees;
}
