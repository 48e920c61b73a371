/** The items `project` and `project-template`. */
import { z } from 'zod';

import { error, isError, type Finding } from '../problem.ts';
import { supportOf } from '../regex/index.ts';
import { patternSchema } from '../regex/schema.ts';
import { didYouMean } from '../suggest.ts';
import { describe, validate } from '../validate.ts';
import { isMapping, type Mapping, type Path, type Value } from '../yaml/values.ts';
import { flag, inexact, listOfOneOrMore, text, variableName, variables } from './fields.ts';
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

/** In both of these, every other key is the name of a pipeline. */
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
});

const parameterValue = inexact(z.union([z.string(), z.number(), z.boolean()]));

const parameterSchema = z.strictObject({
  name: variableName,
  type: z.enum(['string', 'selection', 'multiple-selection', 'bool']),
  description: text,
  values: z.array(parameterValue).optional(),
  default: listOfOneOrMore(parameterValue).optional(),
  required: flag,
});

/** The entries of `jobs` are read one by one, because their keys are names. */
export const participationSchema = z.strictObject({
  jobs: z.array(z.custom<Value>()).optional(),
  debug: flag,
  'fail-fast': flag,
  'queue-name': text,
  parameters: listOfOneOrMore(parameterSchema).optional(),
});

/** What a project or a template says about one pipeline. */
export interface Participation {
  readonly jobs: readonly JobDefinition[];
  readonly failFast?: boolean;
  /** Its queue in this pipeline alone, as Zuul v2 has them. */
  readonly queue?: string;
  readonly hasParameters: boolean;
}

export interface Stanza extends Readonly<z.output<typeof projectSchema>> {
  readonly at: Path;
  readonly isTemplate: boolean;
  readonly pipelines: ReadonlyMap<string, Participation>;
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
  const settings = validate<z.output<typeof projectSchema>>(schema, value, at, found);
  const pipelines = new Map<string, Participation>();

  for (const [key, member] of Object.entries(value)) {
    if (Object.hasOwn(schema.shape, key)) continue;

    if (isMapping(member)) pipelines.set(key, readParticipation(member, [...at, key], found));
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

function notAPipeline(key: string, value: Value, rightKeys: readonly string[], at: Path): Finding {
  const hint = didYouMean(key, rightKeys);
  if (hint) return error([...at, key], `The key "${key}" is unknown here.${hint}`);

  const message = `"${key}" is taken for a pipeline, so it must be a mapping with "jobs", not ${describe(value)}.`;
  return error([...at, key], message);
}

function readParticipation(value: Mapping, at: Path, findings: Finding[]): Participation {
  const settings = validate(participationSchema, value, at, findings);
  const jobs = (settings?.jobs ?? []).flatMap(
    (entry, index) => readEntry(entry, [...at, 'jobs', index], findings) ?? [],
  );
  return {
    jobs,
    failFast: settings?.['fail-fast'],
    queue: settings?.['queue-name'],
    hasParameters: Boolean(settings?.parameters?.length),
  };
}

function readEntry(entry: Value, at: Path, findings: Finding[]): JobDefinition | undefined {
  if (typeof entry === 'string') return readListedJob(entry, undefined, at, findings);

  const [first, second] = isMapping(entry) ? Object.entries(entry) : [];
  if (!first) {
    findings.push(error(at, `An entry of "jobs" must be the name of a job, not ${describe(entry)}.`));
  } else if (second) {
    const message = `"${second[0]}" stands beside the job "${first[0]}". Indent it under the job's name.`;
    findings.push(error([...at, second[0]], message));
  } else {
    return readListedJob(first[0], first[1], [...at, first[0]], findings);
  }
  return undefined;
}
