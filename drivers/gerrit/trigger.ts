import { z } from 'zod';

import type { FilterRule } from '../../config/dialect.ts';
import { matches, supportOf } from '../../config/regex/index.ts';
import type { Condition, Pattern } from '../../model/condition.ts';
import {
  allOf,
  anyOf,
  changeCondition,
  containsOneOf,
  has,
  isOneOf,
  matchesOneOf,
  notDeleted,
  oneOf,
  type OptionalCondition,
} from '../conditions.ts';
import { deprecatedKeys, flag, oneOrMore, patterns } from '../schema.ts';
import { approvals, isVote, vote } from '../votes.ts';
import { changeFilter, testsOf } from './requirement.ts';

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

/** An event is given by its name or, in older configuration, by a pattern for names. */
const event = z.union([
  z.enum(EVENTS),
  z.string().refine(namesAnEvent, {
    error: ({ input }) =>
      `${JSON.stringify(input)} matches no Gerrit event. Use one of: ${EVENTS.join(', ')}`,
  }),
]);

function namesAnEvent(regex: string): boolean {
  return supportOf(regex).kind !== 'invalid' && eventsNamed(regex).length > 0;
}

function eventsNamed(regex: string): string[] {
  return EVENTS.filter((name) => matches({ regex, negate: false }, name));
}

/** The votes that an event must carry, by label. */
const votes = oneOrMore(z.record(z.string(), vote)).optional();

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

type Entry = z.output<typeof triggerSchema>;

export const trigger: FilterRule<Entry> = {
  schema: triggerSchema,
  toCondition,
  deprecations: (entry) =>
    deprecatedKeys(entry, {
      comment_filter: 'comment',
      email_filter: 'email',
      username_filter: 'username',
      'require-approval': 'require: {approval: ...}',
      'reject-approval': 'reject: {approval: ...}',
    }),
};

function toCondition(entry: Entry): Condition {
  const older = (key: 'require-approval' | 'reject-approval') => entry[key] && { approval: entry[key] };
  const filters = {
    require: entry.require ?? older('require-approval'),
    reject: entry.reject ?? older('reject-approval'),
  };

  return allOf(
    isOneOf('type', entry.event.flatMap(eventsNamed)),
    matchesOneOf('branch', entry.branch),
    oneOf(entry.ref, isRef),
    notDeleted(entry['ignore-deletes']),
    containsOneOf('comment', entry.comment ?? entry.comment_filter),
    containsOneOf('email', entry.email ?? entry.email_filter),
    containsOneOf('username', entry.username ?? entry.username_filter),
    has('added', containsOneOf('value', entry.added)),
    has('removed', containsOneOf('value', entry.removed)),
    ...carries('votes', entry.approval),
    ...carries('changedVotes', entry['approval-change']),
    changeCondition(filters, testsOf),
  );
}

/** As in Zuul, an event must carry every listed vote. If a label is listed twice, the later vote counts. */
function carries(fact: string, listed: Entry['approval'] = []): OptionalCondition[] {
  const wanted = new Map(listed.flatMap((each) => Object.entries(each)));
  return [...wanted].map(([label, value]) => has(fact, isVote(label, [value])));
}

/**
 * Gerrit once named a branch `main`, and now names it `refs/heads/main`. A pattern may be written for either. A pattern
 * that mentions `refs/heads` is not tried on the short name, or a branch that it excludes would match after all.
 */
function isRef(pattern: Pattern): OptionalCondition {
  const full = { fact: 'ref', matches: pattern };
  if (pattern.regex.includes('refs/heads')) return full;

  const short = { fact: 'shortRef', matches: pattern };
  // Likewise, an excluding pattern such as ^(?!main$) would match the full name of any branch.
  const excludes = pattern.negate || pattern.regex.includes('(?!');
  return excludes ? short : anyOf(full, short);
}
