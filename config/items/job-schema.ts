import { posix } from 'node:path';
import { z } from 'zod';

import { MAX_STATUS_NAME_LENGTH } from '../../model/builds/external.ts';
import { patternSchema, regexSchema } from '../regex/schema.ts';
import {
  ansibleVersion,
  controllable,
  flag,
  listOfOneOrMore,
  namedBy,
  strings,
  text,
  variableName,
  variables,
  variablesByName,
} from './fields.ts';
import { anonymousNodesetSchema } from './nodeset.ts';
import { controlledSetupAttributes, setupAttributes } from './setup/schema.ts';

const MAX_STATUSES = 100;
const MAX_RETRIES_ON_FAILURE = 5;
const MAX_REUSE_SECONDS = 30 * 86_400;

const name = z.string();
const justName = (written: string) => ({ name: written });

const seconds = z.int().min(0).optional();
const names = listOfOneOrMore(name);
const patterns = listOfOneOrMore(patternSchema);

const playbook = z.strictObject({ name, semaphores: strings });
const playbooks = listOfOneOrMore(namedBy(playbook, justName)).optional();

const secretUse = z.union([
  // Zuul takes a name such as "site-logs" here only while no playbook uses it, which `job.ts` checks.
  z.string().transform((secret) => ({ name: secret, secret, 'pass-to-parent': false })),
  z.strictObject({ name: variableName, secret: name, 'pass-to-parent': flag }),
]);

const semaphoreUse = namedBy(z.strictObject({ name, 'resources-first': flag }), justName);

const role = z.union([
  z.strictObject({ zuul: name, name: text }),
  z.strictObject({ galaxy: name, name: text }),
]);

const requiredProject = namedBy(
  z.strictObject({ name, 'override-checkout': text, 'override-branch': text }),
  justName,
);

const projectFilter = z.union([
  z.string().transform((written) => ({ type: 'name' as const, name: written })),
  z.strictObject({ type: z.literal('name'), name }),
  z.strictObject({ type: z.enum(['change', 'item']) }),
]);

const varsFile = namedBy(
  z
    .strictObject({ name, project: text, 'zuul-project': flag, 'use-ref': flag, required: flag })
    .refine((file) => file.project === undefined || file['zuul-project'] === undefined, {
      error: 'Give either "project" or "zuul-project", not both',
    }),
  justName,
);

/** Through these files a playbook could take over the connections of the next playbook. */
const UNSAFE_HOME_PATHS = ['.ssh/config', '.kube/config'];

const homePath = z
  .string()
  .transform((path) => posix.normalize(path).replace(/(?<=.)\/$/, ''))
  .refine((path) => !UNSAFE_HOME_PATHS.includes(path), {
    error: ({ input }) => `${String(input)} may not be preserved between playbooks. Remove it.`,
  });

/** A rule of `skip-if` skips the job when all of the rule's conditions hold. */
export const skipRuleSchema = z.strictObject({
  project: regexSchema.optional(),
  branch: regexSchema.optional(),
  'all-files-match-any': listOfOneOrMore(regexSchema).optional(),
});

const gearman = z.strictObject({
  job: text,
  parameters: z.record(z.string(), z.string()).optional(),
  'parameter-function': text,
  'success-pattern': text,
  'failure-pattern': text,
});

const statusName = z.string().min(1).max(MAX_STATUS_NAME_LENGTH);
const fewNames = listOfOneOrMore(statusName).refine(({ length }) => length > 0 && length <= MAX_STATUSES, {
  error: `Give from 1 to ${MAX_STATUSES} names.`,
});
const external = z.strictObject({ statuses: fewNames, 'posted-by': fewNames.optional() });

/** `!override` and `!inherit` apply to these attributes. */
const controlled = {
  files: controllable(patterns),
  'irrelevant-files': controllable(patterns),
  dependencies: controllable(listOfOneOrMore(namedBy(z.strictObject({ name, soft: flag }), justName))),
  tags: controllable(names),
  provides: controllable(names),
  requires: controllable(names),
  'required-projects': controllable(listOfOneOrMore(requiredProject)),
  'include-projects': controllable(listOfOneOrMore(projectFilter)),
  'exclude-projects': controllable(listOfOneOrMore(projectFilter)),
  vars: controllable(variables),
  'extra-vars': controllable(variables),
  'host-vars': controllable(variablesByName),
  'group-vars': controllable(variablesByName),
  'include-vars': controllable(listOfOneOrMore(varsFile)),
  'failure-output': controllable(listOfOneOrMore(regexSchema)),
  ...controlledSetupAttributes,
};

export type ControlledAttribute = keyof typeof controlled;

export const CONTROLLED_ATTRIBUTES = Object.keys(controlled) as readonly ControlledAttribute[];

const lock = z.strictObject({ final: z.literal(true) }).optional();
const lockable = [
  ...CONTROLLED_ATTRIBUTES,
  ...Object.keys(setupAttributes),
  'type',
  'pre-run',
  'run',
  'post-run',
  'voting',
];

/** A job may set these attributes, both in its own item and where a project lists it. */
export const jobAttributesSchema = z.strictObject({
  description: text,
  'variant-description': text,
  parent: z.union([name, z.null()]).optional(),
  branches: patterns.optional(),

  abstract: flag,
  intermediate: flag,
  final: flag,
  protected: flag,
  'post-review': z
    .boolean()
    .refine(Boolean, { error: '"post-review" cannot be unset. Remove it.' })
    .optional(),
  'allowed-projects': strings,
  'attribute-control': z.strictObject(Object.fromEntries(lockable.map((key) => [key, lock]))).optional(),

  'pre-run': playbooks,
  run: playbooks,
  'post-run': listOfOneOrMore(namedBy(playbook.extend({ cleanup: flag }), justName)).optional(),
  'cleanup-run': playbooks,
  roles: listOfOneOrMore(role).optional(),
  secrets: listOfOneOrMore(secretUse).optional(),
  'secret-exposure': z.enum(['ignore', 'redact', 'fail']).optional(),
  'preserve-home-paths': listOfOneOrMore(homePath).optional(),
  'ansible-version': ansibleVersion,
  'ansible-split-streams': flag,

  nodeset: z.union([name, anonymousNodesetSchema]).optional(),
  semaphore: semaphoreUse.optional(),
  semaphores: listOfOneOrMore(semaphoreUse).optional(),
  'pre-timeout': seconds,
  timeout: seconds,
  'post-timeout': seconds,
  attempts: z.int().min(1).optional(),
  'override-checkout': text,
  'override-branch': text,
  'workspace-scheme': z.enum(['golang', 'flat', 'unique']).optional(),
  'workspace-checkout': z.union([z.boolean(), z.literal('auto')]).optional(),
  type: z.enum(['regular', 'initializer', 'reporter']).optional(),
  'image-build-name': text,

  voting: flag,
  'hold-following-changes': flag,
  'match-on-config-updates': flag,
  deduplicate: z.union([z.boolean(), z.literal('auto')]).optional(),
  'success-message': text,
  'failure-message': text,
  // Zuul takes these two and ignores them.
  'success-url': text,
  'failure-url': text,

  // These three are Sluice's own.
  external: external.optional(),
  'retry-on-failure': z.int().min(0).max(MAX_RETRIES_ON_FAILURE).optional(),
  reuse: z.union([z.boolean(), z.int().min(1).max(MAX_REUSE_SECONDS)]).optional(),

  // These are Sluice's own, for jobs that come from Zuul v2.
  gearman: z.union([z.boolean(), gearman]).optional(),
  'skip-if': listOfOneOrMore(skipRuleSchema).optional(),
  'v2-matchers': flag,

  ...setupAttributes,
  ...controlled,
});

export const jobSchema = jobAttributesSchema.extend({ name });

export type JobAttributes = Readonly<z.output<typeof jobAttributesSchema>>;
