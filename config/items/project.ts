/** Reads `project` and `project-template` items. As in Zuul, an item of either kind is called a stanza. */
import { z } from 'zod';

import { error, isError, type Finding } from '../problem.ts';
import { supportOf } from '../regex/index.ts';
import { patternSchema } from '../regex/schema.ts';
import { didYouMean } from '../suggest.ts';
import { describeValue, validate } from '../validate.ts';
import { isMapping, type Mapping, type Path, type YamlValue } from '../yaml/values.ts';
import { exactNumberAsText, flag, listOfOneOrMore, text, variableName, variables } from './fields.ts';
import { readListedJob, type JobDefinition } from './job.ts';
import { warnOfPatterns } from './patterns.ts';
import { lanesSchema } from './policies.ts';

const MERGE_MODES = [
  'merge',
  'merge-resolve',
  'merge-recursive',
  'merge-ort',
  'cherry-pick',
  'squash-merge',
  'rebase',
  'rebase-first-parent',
] as const;

/** In a template and in a project, every key that the schema lacks is the name of a pipeline. */
export const templateSchema = z.object({
  name: z.string(),
  description: text,
  queue: text,
  vars: variables.optional(),
});

export const projectSchema = templateSchema.extend({
  name: text,
  branches: listOfOneOrMore(patternSchema).optional(),
  templates: z.array(z.string()).optional(),
  'merge-mode': z.enum(MERGE_MODES).optional(),
  'default-branch': text,
  lanes: lanesSchema.optional(),
  submodules: flag,
  lfs: flag,
});

/** Zuul does not have these keys, so a mapping under one of them is still a pipeline of that name. */
const CHECKOUT_KEYS: readonly string[] = ['submodules', 'lfs'];

const parameterValue = exactNumberAsText(z.union([z.string(), z.number(), z.boolean()]));

const parameterSchema = z.strictObject({
  name: variableName,
  type: z.enum(['string', 'selection', 'multiple-selection', 'bool']),
  description: text,
  values: z.array(parameterValue).optional(),
  default: listOfOneOrMore(parameterValue).optional(),
  required: flag,
});

/** The entries of `jobs` are read one by one, because their keys are names. */
export const projectPipelineSchema = z.strictObject({
  jobs: z.array(z.custom<YamlValue>()).optional(),
  debug: flag,
  'fail-fast': flag,
  'queue-name': text,
  parameters: listOfOneOrMore(parameterSchema).optional(),
});

/** The jobs and settings that a project or a template has for one pipeline. */
export interface ProjectPipeline {
  readonly jobs: readonly JobDefinition[];
  readonly failFast?: boolean;
  /** The project's queue in this pipeline alone. Zuul v2 has separate queues in each pipeline. */
  readonly queue?: string;
  readonly hasParameters: boolean;
}

export interface Stanza extends Readonly<z.output<typeof projectSchema>> {
  readonly at: Path;
  readonly isTemplate: boolean;
  readonly pipelines: ReadonlyMap<string, ProjectPipeline>;
}

export function readStanza(
  kind: 'project' | 'project-template',
  value: Mapping,
  at: Path,
  findings: Finding[],
): Stanza | undefined {
  const found: Finding[] = [];
  const isTemplate = kind === 'project-template';
  const schema = isTemplate ? templateSchema : projectSchema;
  const isSetting = (key: string) =>
    Object.hasOwn(schema.shape, key) && !(CHECKOUT_KEYS.includes(key) && isMapping(value[key]));
  const written = Object.fromEntries(Object.entries(value).filter(([key]) => isSetting(key)));
  const settings = validate<z.output<typeof projectSchema>>(schema, written, at, found);
  const pipelines = new Map<string, ProjectPipeline>();

  for (const [key, member] of Object.entries(value)) {
    if (isSetting(key)) continue;

    if (isMapping(member)) pipelines.set(key, readProjectPipeline(member, [...at, key], found));
    else found.push(notAPipeline(key, member, Object.keys(schema.shape), at));
  }

  warnOfPatterns(settings?.branches, [...at, 'branches'], found);
  if (!isTemplate && isNamePattern(settings?.name)) checkNamePattern(settings.name, [...at, 'name'], found);

  for (const finding of found) findings.push(finding);
  return settings && !found.some(isError) ? { ...settings, at, isTemplate, pipelines } : undefined;
}

export function isNamePattern(name: string | undefined): name is `^${string}` {
  return name?.startsWith('^') ?? false;
}

function checkNamePattern(regex: string, at: Path, findings: Finding[]): void {
  const support = supportOf(regex);
  if (support.kind !== 'invalid') warnOfPatterns([{ regex, negate: false }], at, findings);
  else findings.push(error(at, `"${regex}" is not a valid regular expression: ${support.reason}.`));
}

function notAPipeline(key: string, value: YamlValue, knownKeys: readonly string[], at: Path): Finding {
  if (CHECKOUT_KEYS.includes(key))
    return error([...at, key], `A template cannot set "${key}". Move it to the project's own item.`);

  const hint = didYouMean(key, knownKeys);
  if (hint) return error([...at, key], `The key "${key}" is unknown here.${hint}`);

  const message = `"${key}" is taken for a pipeline, so it must be a mapping with "jobs", not ${describeValue(value)}.`;
  return error([...at, key], message);
}

function readProjectPipeline(value: Mapping, at: Path, findings: Finding[]): ProjectPipeline {
  const settings = validate(projectPipelineSchema, value, at, findings);
  const jobs = (settings?.jobs ?? []).flatMap(
    (entry, index) => readJobEntry(entry, [...at, 'jobs', index], findings) ?? [],
  );
  const hasParameters = Boolean(settings?.parameters?.length);
  return { jobs, failFast: settings?.['fail-fast'], queue: settings?.['queue-name'], hasParameters };
}

function readJobEntry(entry: YamlValue, at: Path, findings: Finding[]): JobDefinition | undefined {
  if (typeof entry === 'string') return readListedJob(entry, undefined, at, findings);

  const [first, second] = isMapping(entry) ? Object.entries(entry) : [];
  if (!first) {
    findings.push(error(at, `An entry of "jobs" must be the name of a job, not ${describeValue(entry)}.`));
  } else if (second) {
    const message = `"${second[0]}" stands beside the job "${first[0]}". Indent it under the job's name.`;
    findings.push(error([...at, second[0]], message));
  } else {
    return readListedJob(first[0], first[1], [...at, first[0]], findings);
  }
  return undefined;
}
