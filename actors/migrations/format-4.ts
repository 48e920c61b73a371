import type { Migration } from '../../runtime/migration.ts';

/** Format 4 only adds: external jobs, and the actor that owns their branches. */
export const toFormat4: Migration = { to: 4 };
