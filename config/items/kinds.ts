/** A tenant's `include` and `exclude` can name these kinds of item. */

export const CORE_KINDS = [
  'job',
  'project',
  'project-template',
  'pipeline',
  'nodeset',
  'secret',
  'semaphore',
  'queue',
] as const;

/** Only Zuul's launcher uses these kinds. Sluice accepts them and ignores them. */
export const LAUNCHER_KINDS = ['image', 'flavor', 'label', 'section', 'provider'] as const;

export const ITEM_KINDS = [...CORE_KINDS, ...LAUNCHER_KINDS] as const;

export type ItemKind = (typeof ITEM_KINDS)[number];
