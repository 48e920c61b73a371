/** Reads the trees of jobs that projects and templates list, and fills in the templates' parameters. */
import { fieldsIn, fillIn } from '../../model/values/format.ts';
import { error, notDefined, type Finding } from '../problem.ts';
import { describeValue, unknownKey } from '../validate.ts';
import { isList, isMapping, type Path } from '../yaml/values.ts';
import { PROJECT_KEYS, type V2Layout, type V2Project } from './schema.ts';

/** A job tree is a list of these nodes, with parents before their children. */
export interface TreeNode {
  readonly job: string;
  readonly parent?: string;
  readonly at: Path;
}

/** Maps the name of a pipeline to its job tree. */
export type JobTrees = ReadonlyMap<string, readonly TreeNode[]>;

export interface Template {
  readonly name: string;
  readonly at: Path;
  readonly trees: JobTrees;
  readonly parameters: readonly string[];
  /** True if the template has no parameters and no nested jobs, so that it can become a modern template unchanged. */
  readonly isPlain: boolean;
}

export interface ProjectTrees {
  readonly project: V2Project;
  readonly at: Path;
  /** The project's leading plain templates. Their jobs come first in a modern project too. */
  readonly plain: readonly Template[];
  /** The jobs of the project's other templates, followed by its own jobs. */
  readonly own: readonly JobTrees[];
}

export function readTrees(layout: V2Layout, findings: Finding[]): ProjectTrees[] {
  const pipelines = layout.pipelines.map(({ name }) => name);

  function treesIn(written: object, knownKeys: readonly string[], at: Path): JobTrees {
    const trees = new Map<string, TreeNode[]>();

    for (const [key, value] of Object.entries(written)) {
      if (knownKeys.includes(key)) continue;
      if (!pipelines.includes(key)) findings.push(unknownKey(key, [...knownKeys, ...pipelines], at));
      else trees.set(key, flattenTree(value ?? [], undefined, [...at, key], findings));
    }
    return trees;
  }

  const templates = new Map(
    layout['project-templates'].map((written, index) => {
      const at = ['project-templates', index];
      const trees = treesIn(written, ['name'], at);
      return [written.name, templateOf(written.name, at, trees)];
    }),
  );

  return layout.projects.map((project, index) => {
    const at = ['projects', index];
    const plain: Template[] = [];
    const own: JobTrees[] = [];

    for (const [position, { name, ...given }] of (project.template ?? []).entries()) {
      const [template, here] = [templates.get(name), [...at, 'template', position]];
      const values = { ...given, name: project.name.slice(project.name.lastIndexOf('/') + 1) };

      if (!template)
        findings.push(notDefined('project template', name, [...here, 'name'], () => templates.keys()));
      else if (template.isPlain && own.length === 0) plain.push(template);
      else own.push(expand(template, new Map(Object.entries(values)), here, findings));
    }
    return { project, at, plain, own: [...own, treesIn(project, PROJECT_KEYS, at)] };
  });
}

function flattenTree(value: unknown, parent: string | undefined, at: Path, findings: Finding[]): TreeNode[] {
  if (typeof value === 'string' && /^\S+$/.test(value)) return [{ job: value, parent, at }];
  if (isList(value))
    return value.flatMap((entry, index) => flattenTree(entry, parent, [...at, index], findings));

  if (isMapping(value)) {
    return Object.entries(value).flatMap(([job, children]) => [
      ...flattenTree(job, parent, [...at, job], findings),
      ...flattenTree(children ?? [], job, [...at, job], findings),
    ]);
  }
  findings.push(error(at, `This must be the name of a job, with no spaces, not ${describeValue(value)}.`));
  return [];
}

function templateOf(name: string, at: Path, trees: JobTrees): Template {
  const nodes = [...trees.values()].flat();
  const parameters = [...new Set(nodes.flatMap(({ job }) => fieldsIn(job)))];
  const isPlain = nodes.every(({ job, parent }) => parent === undefined && !/[{}]/.test(job));
  return { name, at, trees, parameters, isPlain };
}

function expand(
  { name, trees, parameters }: Template,
  values: ReadonlyMap<string, string>,
  at: Path,
  findings: Finding[],
): JobTrees {
  const missing = parameters.find((parameter) => !values.has(parameter));
  if (missing !== undefined) {
    const message = `The template "${name}" needs the parameter "${missing}". Add it beside "name".`;
    findings.push(error(at, message));
    return new Map();
  }

  const filled = (node: TreeNode): TreeNode => ({
    job: fillIn(node.job, values) ?? node.job,
    parent: node.parent && fillIn(node.parent, values),
    at: node.at,
  });
  return new Map([...trees].map(([pipeline, nodes]) => [pipeline, nodes.map(filled)]));
}

/** Joins several sets of trees, pipeline by pipeline. */
export function joinTrees(all: readonly JobTrees[]): JobTrees {
  const trees = new Map<string, readonly TreeNode[]>();
  for (const each of all)
    for (const [pipeline, nodes] of each) trees.set(pipeline, [...(trees.get(pipeline) ?? []), ...nodes]);
  return trees;
}
