/** The kinds of item that a tenant's `include` and `exclude` can name. */

export const JOB_KINDS = [
  'job',
  'project',
  'project-template',
  'pipeline',
  'nodeset',
  'secret',
  'semaphore',
  'queue',
] as const;

export const LAUNCHER_KINDS = ['image', 'flavor', 'label', 'section', 'provider'] as const;

export const ITEM_KINDS = [...JOB_KINDS, ...LAUNCHER_KINDS] as const;

export type ItemKind = (typeof ITEM_KINDS)[number];
