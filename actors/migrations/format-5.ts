import type { Migration } from '../../runtime/migration.ts';

/** Format 5 only adds: what builds need and executors offer, outputs, and cache entries that wait for a landing. */
export const toFormat5: Migration = { to: 5 };
