/** The JSON of a tenant's configuration, as in Zuul. The code in `config/catalog/` produces it. */
import { z } from 'zod';

import { listOf, numberOrNull, textOrNull } from './fields.ts';
import { frozenSetupFields, stepSetupFields, writtenSetupFields } from './setup.ts';

const names = z.array(z.string());
const flag = z.boolean();
const variables = z.record(z.string(), z.unknown());
const source = z.object({ project: z.string(), branch: z.string(), path: z.string() });
const dependencies = listOf({ name: z.string(), soft: flag });
const external = z
  .object({ statuses: names, posted_by: names.nullable() })
  .optional()
  .describe('Only a job that another CI runs has this.');

const nodeset = z.object({
  name: z.string(),
  nodes: listOf({ name: z.string(), aliases: names, label: z.string() }),
  groups: listOf({ name: z.string(), nodes: names }),
});

export const listedJobShape = z.object({
  name: z.string(),
  description: z.string().optional(),
  tags: names,
  variants: listOf({ parent: textOrNull, branches: names }),
});

const playbooks = listOf({ path: z.string(), source_context: source });

export const variantShape = z.object({
  name: z.string(),
  description: textOrNull,
  variant_description: textOrNull,
  source_context: source,
  parent: textOrNull,

  branches: names,
  files: names,
  irrelevant_files: names,
  tags: names,
  provides: names,
  requires: names,

  abstract: flag,
  intermediate: flag,
  final: flag,
  protected: flag.nullable(),
  post_review: flag.nullable(),
  voting: flag,
  timeout: numberOrNull,
  post_timeout: numberOrNull,
  attempts: z.number(),
  ansible_version: textOrNull,
  override_checkout: textOrNull,
  dependencies,
  nodeset: nodeset.optional(),
  nodeset_alternatives: z.array(nodeset).optional(),
  semaphores: listOf({ name: z.string(), resources_first: flag }),
  required_projects: listOf({ project_name: z.string(), override_checkout: textOrNull }),
  external,
  ...writtenSetupFields,
  pre_run: playbooks,
  run: playbooks,
  post_run: playbooks,
  cleanup_run: playbooks,
  variables,
  extra_variables: variables,
  host_variables: variables,
  group_variables: variables,
});

export const listedProjectShape = z.object({
  name: z.string(),
  connection_name: z.string(),
  canonical_name: z.string(),
  type: z.enum(['config', 'untrusted']),
});

export const projectShape = listedProjectShape.extend({
  metadata: z.object({
    default_branch: z.string(),
    merge_mode: z.string(),
    submodules: flag.optional(),
    lfs: flag.optional(),
    queue_name: textOrNull,
    branches: names,
  }),
  configs: listOf({
    name: z.string(),
    source_context: source,
    is_template: flag,
    templates: names,
    default_branch: textOrNull,
    merge_mode: textOrNull,
    queue_name: textOrNull,
    pipelines: listOf({ name: z.string(), jobs: z.array(z.array(variantShape)) }),
  }),
});

export const listedPipelineShape = z.object({
  name: z.string(),
  description: z.string(),
  manager: z.string(),
  triggers: listOf({ name: z.string() }),
});

export const graphEntryShape = z.object({ name: z.string(), dependencies });

const frozenPlaybooks = listOf({
  connection: z.string(),
  project: z.string(),
  branch: z.string(),
  path: z.string(),
  ...stepSetupFields,
  trusted: flag,
  roles: listOf({ connection: z.string(), project: z.string() }),
  secrets: z.record(z.string(), z.literal('REDACTED')),
});

export const frozenJobShape = z.object({
  job: z.string(),
  branch: z.string(),
  voting: flag,
  max_attempts: z.number(),
  nodeset,
  timeout: numberOrNull,
  pre_timeout: numberOrNull,
  post_timeout: numberOrNull,
  ansible_version: textOrNull,
  workspace_scheme: z.string(),
  override_checkout: textOrNull,
  projects: listOf({
    connection: z.string(),
    name: z.string(),
    canonical_name: z.string(),
    override_checkout: textOrNull,
  }),
  external,
  ...frozenSetupFields,
  pre_playbooks: frozenPlaybooks,
  playbooks: frozenPlaybooks,
  post_playbooks: frozenPlaybooks,
  cleanup_playbooks: frozenPlaybooks,
  vars: variables,
  extra_vars: variables,
  host_vars: variables,
  group_vars: variables,
});

export type ListedJobJson = z.output<typeof listedJobShape>;
export type VariantJson = z.output<typeof variantShape>;
export type ListedProjectJson = z.output<typeof listedProjectShape>;
export type ProjectJson = z.output<typeof projectShape>;
export type GraphEntryJson = z.output<typeof graphEntryShape>;
