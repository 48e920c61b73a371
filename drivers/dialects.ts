import type { Dialects } from '../config/dialect.ts';
import { localDialect } from './local/dialect.ts';

/** The dialect of every driver, by the name that `driver=` takes in the site file. */
export const DIALECTS: Dialects = new Map([['local', localDialect]]);
