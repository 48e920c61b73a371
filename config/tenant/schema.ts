import { z } from 'zod';

import { ansibleVersion, flag, listOfOneOrMore, mapping, strings, text } from '../items/fields.ts';
import { ITEM_KINDS } from '../items/kinds.ts';
import { regexSchema } from '../regex/schema.ts';
import type { YamlValue } from '../yaml/values.ts';
import { STANDARD_PATHS } from './paths.ts';

export const DEFAULT_MAX_JOB_TIMEOUT = 10_800;

const name = z.string().min(1, { error: 'A name cannot be empty' });
const regexes = listOfOneOrMore(regexSchema).optional();
const kinds = listOfOneOrMore(z.enum(ITEM_KINDS)).optional();

const extraPath = z.string().refine((path) => !STANDARD_PATHS.includes(path), {
  error: ({ input }) => `${String(input)} is always read. Remove it from "extra-config-paths".`,
});

const selection = { include: kinds, exclude: kinds, 'include-provider-config': flag };

const projectOptions = z.strictObject({
  ...selection,
  shadow: strings,
  'extra-config-paths': listOfOneOrMore(extraPath).optional(),
  'load-branch': text,
  'include-branches': regexes,
  'exclude-branches': regexes,
  'always-dynamic-branches': regexes,
  'exclude-unprotected-branches': flag,
  'exclude-locked-branches': flag,
  'implied-branch-matchers': flag,
  // Zuul takes this and ignores it: the setting belongs to a queue.
  'allow-circular-dependencies': flag,
});

export const configProjectSchema = projectOptions.extend({ 'allow-base-jobs': flag });

export const untrustedProjectSchema = projectOptions.extend({
  'configure-projects': regexes,
  'allow-reporter-jobs': flag,
});

export type ProjectOptions = z.output<typeof configProjectSchema> & z.output<typeof untrustedProjectSchema>;

/** The projects of a source are read one by one, because their keys are names. */
const entries = listOfOneOrMore(z.custom<YamlValue>());

export const groupSchema = z.strictObject({ ...selection, projects: entries });

export const sourceSchema = z.strictObject({
  'config-projects': entries.optional(),
  'untrusted-projects': entries.optional(),
});

const access = {
  'authentication-realm': text,
  'anonymous-read-access': flag,
  'access-rules': strings,
  'role-mappings': z.record(z.string(), listOfOneOrMore(z.string())).optional(),
};

export const tenantSchema = z.strictObject({
  name,
  source: mapping().optional(),
  'default-parent': z.string().default('base'),
  'default-ansible-version': ansibleVersion,
  'exclude-unprotected-branches': flag,
  'exclude-locked-branches': flag,
  semaphores: strings,

  'max-changes-per-pipeline': z.int().min(0).optional(),
  'max-dependencies': z.int().min(0).optional(),
  'max-nodes-per-job': z.int().min(-1).default(5),
  'max-job-timeout': z.int().min(-1).default(DEFAULT_MAX_JOB_TIMEOUT),
  'max-oidc-ttl': z.int().min(0).default(10_800),
  'default-oidc-ttl': z.int().min(0).optional(),
  'allowed-oidc-issuers': strings,
  'allowed-triggers': strings,
  'allowed-reporters': strings,
  'allowed-labels': regexes,
  'disallowed-labels': regexes,

  ...access,
  'admin-rules': strings,

  // Sluice accepts these settings of Zuul's, but has none of the features that they configure.
  'use-nodepool': flag,
  'web-root': text,
  'report-build-page': flag,
  'allow-circular-dependencies': flag,
});

export type WrittenTenant = z.output<typeof tenantSchema>;

export const apiRootSchema = z.strictObject(access);

export const ruleSchema = z.strictObject({ name, conditions: listOfOneOrMore(mapping()) });

const conditional = z
  .union([z.boolean(), z.strictObject({ conditions: z.strictObject({ project: text, ref: text }) })])
  .optional();

const PLAIN_PERMISSIONS = [
  ...['read', 'promote', 'autohold', 'set-tenant-state', 'modify-node', 'modify-nodeset-request'],
  ...['build-image', 'upload-image', 'validate-image-upload', 'delete-image-upload'],
  'delete-image-build-artifact',
];

export const BUILT_IN_ROLES = ['admin', 'read'];

export const roleSchema = z.strictObject({
  name: name.refine((role) => !BUILT_IN_ROLES.includes(role), { error: 'That role is built in. Rename it.' }),
  permissions: z.strictObject({
    enqueue: conditional,
    dequeue: conditional,
    report: z
      .union([z.boolean(), z.strictObject({ conditions: z.strictObject({ project: text }) })])
      .optional(),
    ...Object.fromEntries(PLAIN_PERMISSIONS.map((permission) => [permission, flag])),
  }),
});

export const globalSemaphoreSchema = z.strictObject({ name, max: z.int().min(0).default(1) });
