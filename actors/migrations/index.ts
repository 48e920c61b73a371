import type { Migration } from '../../runtime/migration.ts';
import { toFormat2 } from './format-2.ts';
import { toFormat3 } from './format-3.ts';
import { toFormat4 } from './format-4.ts';
import { toFormat5 } from './format-5.ts';

/** One for each format after the first. One that has been released is never changed. */
export const migrations: readonly Migration[] = [toFormat2, toFormat3, toFormat4, toFormat5];
