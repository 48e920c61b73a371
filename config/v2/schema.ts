/** These schemas describe Zuul v2's `layout.yaml`. */
import { z } from 'zod';

import { flag, listOfOneOrMore, mapping, strings, text } from '../items/fields.ts';
import { skipRuleSchema } from '../items/job-schema.ts';
import { regexSchema } from '../regex/schema.ts';
import type { YamlValue } from '../yaml/values.ts';

const name = z.string().min(1);
const regexes = listOfOneOrMore(regexSchema).optional();

/** A heading with nothing under it is an empty list. */
const list = <Entry>(entry: z.ZodType<Entry>) => z.preprocess((value) => value ?? [], z.array(entry));

/** The keys that a v2 pipeline shares with a modern one are validated after translation. */
export const pipelineSchema = z
  .object({
    name,
    manager: z.enum(['IndependentPipelineManager', 'DependentPipelineManager']),
    source: text,
    trigger: mapping(),
  })
  .catchall(z.custom<YamlValue>());

export const jobSchema = z.strictObject({
  name,
  'queue-name': text,
  'parameter-function': text,
  'success-message': text,
  'failure-message': text,
  'success-pattern': text,
  'failure-pattern': text,
  voting: flag,
  'hold-following-changes': flag,
  attempts: z.int().min(1).optional(),
  mutex: text,
  semaphore: text,
  tags: strings,
  branch: regexes,
  files: regexes,
  'skip-if': listOfOneOrMore(skipRuleSchema).optional(),
  swift: z.unknown().optional(),
});

/** In a template and in a project, every key that the schema lacks is the name of a pipeline. */
const templateSchema = z.object({ name }).catchall(z.custom<YamlValue>());

const projectSchema = z.object({
  name,
  'merge-mode': z.enum(['merge', 'merge-resolve', 'cherry-pick']).optional(),
  template: z.array(z.object({ name }).catchall(z.string())).optional(),
});

export const PROJECT_KEYS = Object.keys(projectSchema.shape);

const semaphore = z.strictObject({ name, max: z.int().min(1).default(1) });

export const layoutSchema = z.strictObject({
  includes: list(z.strictObject({ 'python-file': name })),
  pipelines: z.array(pipelineSchema),
  jobs: list(jobSchema),
  'project-templates': list(templateSchema),
  projects: list(z.looseObject(projectSchema.shape)),
  semaphores: list(z.union([semaphore, z.strictObject({ semaphore }).transform((item) => item.semaphore)])),
});

export type V2Layout = z.output<typeof layoutSchema>;
export type V2Pipeline = V2Layout['pipelines'][number];
export type V2Job = V2Layout['jobs'][number];
export type V2Project = V2Layout['projects'][number];
