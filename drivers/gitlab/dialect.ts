import { z } from 'zod';
import type { Dialect, ReporterRule } from '../../config/dialect.ts';
import { ALL_MERGE_MODES, flag, oneOrMore, patterns, words } from '../schema.ts';

const triggerSchema = z.strictObject({
  event: oneOrMore(z.enum(['gl_merge_request', 'gl_push'])),
  action: words,
  branch: patterns,
  ref: patterns,
  comment: patterns,
  labels: words,
  unlabels: words,
  debug: flag,
});

const mergeRequestFilter = z.strictObject({ open: flag, merged: flag, approved: flag, labels: words });

const reporterSchema = z.strictObject({
  comment: flag,
  approval: flag,
  label: words,
  unlabel: words,
  merge: flag,
});

const reporter: ReporterRule<z.output<typeof reporterSchema>> = {
  schema: reporterSchema,
  merges: ({ merge }) => merge === true,
};

export const gitlabDialect: Dialect = {
  connection: { required: {}, paths: ['sshkey'], hostname: (_name, { server = 'gitlab.com' }) => server },
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge' },
  trigger: { schema: triggerSchema },
  require: { schema: mergeRequestFilter },
  reject: { schema: mergeRequestFilter },
  reporter,
};
