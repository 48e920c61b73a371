import type { Migration } from '../../runtime/migration.ts';

/** Format 3 only adds: `/sluice` comments, the bars of a gate, and what a landing by a push may answer. */
export const toFormat3: Migration = { to: 3 };
