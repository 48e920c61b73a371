import { z } from 'zod';
import type { Dialect } from '../../config/dialect.ts';
import { ALL_MERGE_MODES, flag, oneOrMore, patterns } from '../schema.ts';

const triggerSchema = z.strictObject({
  event: oneOrMore(z.enum(['ref-updated'])),
  ref: patterns,
  'ignore-deletes': flag,
  debug: flag,
});

export const gitDialect: Dialect = {
  connection: {
    required: { baseurl: 'https://git.example.org' },
    paths: [],
    // A path has no host.
    hostname: (_name, { baseurl = '' }) =>
      (URL.canParse(baseurl) && new URL(baseurl).hostname) || 'localhost',
  },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge' },
  trigger: { schema: triggerSchema },
};
