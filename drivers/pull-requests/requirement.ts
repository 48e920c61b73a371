import { z } from 'zod';
import { regexSchema } from '../../config/regex/schema.ts';
import {
  ageOf,
  allOf,
  contains,
  currentPatchset,
  has,
  is,
  isOneOf,
  matchesWhole,
  oneOf,
  type OptionalCondition,
} from '../conditions.ts';
import { age, flag, oneOrMore, words } from '../schema.ts';

export const permission = z.enum(['read', 'write', 'admin']).optional();

/** Each pattern is matched against `user:context:state`. */
export const statuses = oneOrMore(regexSchema).optional();

const review = z.strictObject({
  username: regexSchema.optional(),
  email: regexSchema.optional(),
  'older-than': age,
  'newer-than': age,
  type: z.string().optional(),
  permission,
});

/** The conditions that `require` and `reject` can place on a pull request. */
export const pullRequestFilter = z.strictObject({
  review: oneOrMore(review).optional(),
  status: statuses,
  label: words,
  open: flag,
  merged: flag,
  draft: flag,
  'current-patchset': flag,
});

export type PullRequestFilter = z.output<typeof pullRequestFilter>;

const AT_LEAST = { read: ['read', 'write', 'admin'], write: ['write', 'admin'], admin: ['admin'] };

export function hasPermission(least: keyof typeof AT_LEAST | undefined): OptionalCondition {
  return least && isOneOf('permission', AT_LEAST[least]);
}

export function testsOf(filter: PullRequestFilter): OptionalCondition[] {
  const hasStatus = oneOf(filter.status, (regex) => matchesWhole('value', regex));
  return [
    ...(filter.review ?? []).map((wanted) => has('reviews', reviewIs(wanted), lackOf(wanted))),
    has('statuses', hasStatus, `it has no status that matches ${filter.status?.join(' or ') ?? ''}`),
    ...(filter.label ?? []).map((name) => has('labels', is('value', name), `it lacks the label ${name}`)),
    is('open', filter.open),
    is('merged', filter.merged),
    is('draft', filter.draft),
    currentPatchset(filter['current-patchset']),
  ];
}

function reviewIs(wanted: z.output<typeof review>): OptionalCondition {
  return allOf(
    contains('username', wanted.username),
    contains('email', wanted.email),
    is('type', wanted.type),
    // Anyone who has reviewed the pull request can read it, so `read` needs no test.
    wanted.permission === 'read' ? undefined : hasPermission(wanted.permission),
    ...ageOf(wanted),
  );
}

function lackOf({ type, username, email, permission, ...ages }: z.output<typeof review>): string {
  const who = username ?? email;
  const words = [
    type === 'approved'
      ? 'this commit has no approval'
      : `it has no ${type === undefined ? '' : `${type} `}review`,
    who !== undefined && `by ${who}`,
    permission !== undefined && `${who === undefined ? 'by someone ' : ''}with ${permission} access`,
    ...Object.entries(ages).map(([bound, age]) => `that is ${bound.replace('-', ' ')} ${age}`),
  ];
  return words.filter(Boolean).join(' ');
}
