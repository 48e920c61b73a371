import { z } from 'zod';
import type { FilterRule } from '../../config/dialect.ts';
import { allOf, is, matchesOneOf, notDeleted } from '../conditions.ts';
import type { Driver } from '../driver.ts';
import { ALL_MERGE_MODES, flag, oneOrMore, patterns } from '../schema.ts';

const triggerSchema = z.strictObject({
  event: oneOrMore(z.enum(['ref-updated'])),
  ref: patterns,
  'ignore-deletes': flag,
  debug: flag,
});

const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  toCondition: (entry) =>
    allOf(is('type', 'ref-updated'), matchesOneOf('ref', entry.ref), notDeleted(entry['ignore-deletes'])),
};

export const gitDriver: Driver = {
  name: 'git',
  connection: {
    required: { baseurl: 'https://git.example.org' },
    // A path has no host.
    hostname: (_name, { baseurl = '' }) =>
      (URL.canParse(baseurl) && new URL(baseurl).hostname) || 'localhost',
  },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge' },
  trigger,
  createSource: async (options) => (await import('./source.ts')).createGitSource(options),
};
