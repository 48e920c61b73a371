import { z } from 'zod';
import type { Dialect, FilterRule, ReporterRule } from '../../config/dialect.ts';
import { matches, supportOf } from '../../config/regex/index.ts';
import { regexSchema } from '../../config/regex/schema.ts';
import { age, ALL_MERGE_MODES, flag, olderKeys, oneOrMore, patterns, words } from '../schema.ts';

const EVENTS = [
  'patchset-created',
  'draft-published',
  'change-abandoned',
  'change-restored',
  'change-merged',
  'comment-added',
  'ref-updated',
  'pending-check',
  'vote-deleted',
  'hashtags-changed',
  'wip-state-changed',
] as const;

/** An event's name or, as older configuration has it, a pattern for names. */
const event = z.union([
  z.enum(EVENTS),
  z.string().refine(namesAnEvent, {
    error: ({ input }) =>
      `${JSON.stringify(input)} matches no Gerrit event. Use one of: ${EVENTS.join(', ')}`,
  }),
]);

function namesAnEvent(regex: string): boolean {
  return (
    supportOf(regex).kind !== 'invalid' && EVENTS.some((name) => matches({ regex, negate: false }, name))
  );
}

const vote = z.union([z.int(), z.string()]);

/** Votes that an event carries, by label. */
const votes = oneOrMore(z.record(z.string(), vote)).optional();

/** Votes that a change has. Every key but these four is a label, with the values that will do. */
const approvals = oneOrMore(
  z
    .object({
      username: regexSchema.optional(),
      email: regexSchema.optional(),
      'older-than': age,
      'newer-than': age,
    })
    .catchall(oneOrMore(vote)),
).optional();

const changeFilter = z.strictObject({
  approval: approvals,
  open: flag,
  'current-patchset': flag,
  wip: flag,
  status: words,
  hashtags: patterns,
});

const triggerSchema = z.strictObject({
  event: oneOrMore(event),
  branch: patterns,
  ref: patterns,
  'ignore-deletes': flag,
  approval: votes,
  'approval-change': votes,
  comment: patterns,
  email: patterns,
  username: patterns,
  added: patterns,
  removed: patterns,
  uuid: z.string().optional(),
  scheme: z.string().optional(),
  require: changeFilter.optional(),
  reject: changeFilter.optional(),
  debug: flag,

  comment_filter: patterns,
  email_filter: patterns,
  username_filter: patterns,
  'require-approval': approvals,
  'reject-approval': approvals,
});

const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  deprecations: (entry) =>
    olderKeys(entry, {
      comment_filter: 'comment',
      email_filter: 'email',
      username_filter: 'username',
      'require-approval': 'require: {approval: ...}',
      'reject-approval': 'reject: {approval: ...}',
    }),
};

/** Every other key is a label with its vote or, with `true`, an option of `gerrit review`. */
const reporterSchema = z
  .object({
    submit: flag,
    comment: flag,
    notify: z.string().optional(),
    'checks-api': z
      .strictObject({ state: z.string(), uuid: z.string().optional(), scheme: z.string().optional() })
      .optional(),
  })
  .catchall(z.union([z.int(), z.string(), z.boolean()]));

const reporter: ReporterRule<z.output<typeof reporterSchema>> = {
  schema: reporterSchema,
  merges: ({ submit }) => submit === true,
};

export const gerritDialect: Dialect = {
  connection: {
    required: { server: 'review.example.org', user: 'sluice' },
    paths: ['sshkey'],
    hasOwnSection: true,
    hostname: (name, { server = name }) => server,
  },
  // Git's resolve strategy comes closest to the merges that Gerrit makes itself.
  merging: { modes: ALL_MERGE_MODES, defaultMode: 'merge-resolve' },
  trigger,
  require: { schema: changeFilter },
  reject: { schema: changeFilter },
  reporter,
};
