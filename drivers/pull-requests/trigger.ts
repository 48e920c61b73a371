import { z } from 'zod';
import type { Deprecation, FilterRule } from '../../config/dialect.ts';
import type { Condition } from '../../model/condition.ts';
import {
  allOf,
  changeCondition,
  containsOneOf,
  is,
  isOneOf,
  matchesOneOf,
  matchesWhole,
  not,
  notDeleted,
  oneOf,
  type OptionalCondition,
} from '../conditions.ts';
import { deprecatedKeys, flag, patterns, words } from '../schema.ts';
import { hasPermission, permission, pullRequestFilter, statuses, testsOf } from './requirement.ts';

const eventName = z.enum(['pull_request', 'pull_request_review', 'push', 'check_run']);

/** Zuul loads any action or state and only warns of an impossible one, so actions and states are not enums here. */
const schema = z.strictObject({
  event: z.union([eventName, z.array(eventName)]),
  action: words,
  branch: patterns,
  ref: patterns,
  comment: patterns,
  label: words,
  state: words,
  status: statuses,
  check: statuses,
  permission,
  require: pullRequestFilter.optional(),
  reject: pullRequestFilter.optional(),
  debug: flag,

  unlabel: words,
  'require-status': statuses,
});

type Entry = z.output<typeof schema>;
type EventName = z.output<typeof eventName>;

const ACTIONS: Record<EventName, readonly string[]> = {
  pull_request: [
    'opened',
    'changed',
    'closed',
    'reopened',
    'converted_to_draft',
    'ready_for_review',
    'comment',
    'labeled',
    'unlabeled',
    'status',
  ],
  pull_request_review: ['submitted', 'dismissed'],
  push: [],
  check_run: ['rerequested', 'completed'],
};

const REVIEW_STATES = ['approved', 'commented', 'changes_requested', 'dismissed', 'pending'];

const OLDER_ACTIONS = new Map([
  ['requested', 'action: rerequested'],
  ['review', 'event: pull_request_review'],
  ['push', 'event: push'],
]);

const OLDER_STATES = new Map([
  ['comment', 'state: commented'],
  ['request_changes', 'state: changes_requested'],
]);

/** The events, and the actions among them, that carry what each filter tests. */
const SCOPES: readonly { key: keyof Entry; events: readonly EventName[]; actions?: readonly string[] }[] = [
  { key: 'branch', events: ['pull_request', 'pull_request_review'] },
  { key: 'ref', events: ['push'] },
  { key: 'comment', events: ['pull_request'], actions: ['comment'] },
  { key: 'label', events: ['pull_request'], actions: ['labeled', 'unlabeled'] },
  { key: 'status', events: ['pull_request'], actions: ['status'] },
  { key: 'permission', events: ['pull_request'] },
  { key: 'state', events: ['pull_request_review'] },
  { key: 'check', events: ['check_run'] },
];

export const trigger: FilterRule<Entry> = {
  schema,
  toCondition,
  deprecations(entry) {
    const events = [entry.event].flat();
    const actions = events.flatMap((event) => ACTIONS[event]);

    return [
      ...deprecatedKeys(entry, { unlabel: 'label', 'require-status': 'require: {status: ...}' }),
      ...(Array.isArray(entry.event) ? [EVENT_LIST] : []),
      ...unknownValues('action', entry.action, actions, OLDER_ACTIONS),
      ...unknownValues('state', entry.state, REVIEW_STATES, OLDER_STATES),
      ...misplacedFilters(entry, events),
    ];
  },
};

function toCondition(entry: Entry): Condition {
  const events = [entry.event].flat();
  const olderRequire = entry['require-status'] && { status: entry['require-status'] };

  return allOf(
    oneOf(entry.action, (action) => isAction(events, action)) ??
      allOf(isOneOf('type', events), not(is('action', 'created'))),
    matchesOneOf('branch', entry.branch),
    matchesOneOf('ref', entry.ref),
    notDeleted(true),
    containsOneOf('comment', entry.comment),
    isOneOf('label', entry.label),
    isOneOf('label', entry.unlabel),
    isOneOf('state', entry.state?.map(currentStateName)),
    oneOf(entry.status, (regex) => matchesWhole('status', regex)),
    oneOf(entry.check, (regex) => matchesWhole('check', regex)),
    hasPermission(entry.permission),
    changeCondition({ require: entry.require ?? olderRequire, reject: entry.reject }, testsOf),
  );
}

function isAction(events: readonly EventName[], action: string): OptionalCondition {
  if (action === 'review') return allOf(is('type', 'pull_request_review'), is('action', 'submitted'));
  if (action === 'push') return is('type', 'push');
  return allOf(isOneOf('type', events), is('action', action === 'requested' ? 'rerequested' : action));
}

function currentStateName(state: string): string {
  return OLDER_STATES.get(state)?.replace('state: ', '') ?? state;
}

const EVENT_LIST = {
  key: 'event',
  message: 'A list of events is deprecated. Write one entry for each event.',
};

function unknownValues(
  key: string,
  values: readonly string[] | undefined,
  known: readonly string[],
  older: ReadonlyMap<string, string>,
): Deprecation[] {
  const remedy = known.length > 0 ? `Use one of: ${known.join(', ')}.` : 'Remove it.';

  return (values ?? [])
    .filter((value) => !known.includes(value))
    .map((value) => {
      const newer = older.get(value);
      const message = newer
        ? `"${key}: ${value}" is deprecated. Write "${newer}" instead.`
        : `This event never has the ${key} "${value}". ${remedy}`;
      return { key, message };
    });
}

function misplacedFilters(entry: Entry, events: readonly EventName[]): Deprecation[] {
  return SCOPES.filter(({ key }) => entry[key] !== undefined).flatMap(({ key, events: scope, actions }) => {
    const fitsEvent = events.some((event) => scope.includes(event));
    const fitsAction = !actions || (entry.action ?? []).some((action) => actions.includes(action));
    if (fitsEvent && fitsAction) return [];

    const where = scope.join(' and ') + (actions ? ` with the action ${actions.join(' or ')}` : '');
    return [{ key, message: `"${key}" applies only to ${where}. Move it to such an entry, or remove it.` }];
  });
}
