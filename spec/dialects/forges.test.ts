import { describe, expect, test } from 'vitest';
import { dialectNamed } from '../../config/dialect.ts';
import { DRIVERS } from '../../drivers/index.ts';

/** The rule for such as `gerrit trigger`. */
function ruleOf(place: string) {
  const [driver, part] = place.split(' ');
  return DRIVERS.get(driver!)![part];
}

function warningsOf(place: string, written: object) {
  const rule = ruleOf(place);
  return rule.deprecations?.(rule.schema.parse(written)) ?? [];
}

describe('a pipeline', () => {
  test.each([
    ['gerrit trigger', { event: 'comment-added', approval: [{ Workflow: 1 }], comment: '(?i)^recheck$' }],
    ['gerrit trigger', { event: ['ref-updated'], ref: { regex: '^refs/tags/', negate: true } }],
    ['gerrit trigger', { event: 'change-(merged|restored)' }],
    [
      'gerrit require',
      { open: true, approval: [{ Verified: [1, 2], username: 'sluice', 'newer-than': '48h' }] },
    ],
    ['gerrit reject', { approval: { 'Code-Review': -2 }, wip: true }],
    ['gerrit reporter', { Verified: 2, submit: true }],
    ['github trigger', { event: 'pull_request', action: ['opened', 'changed'], branch: '^main$' }],
    ['github trigger', { event: 'pull_request_review', action: 'submitted', state: 'approved' }],
    ['github trigger', { event: 'check_run', action: 'rerequested', check: '.*/check:.*' }],
    ['github require', { review: [{ permission: 'write', type: 'approved' }], label: 'gate', open: true }],
    ['github reporter', { check: 'success', comment: false, unlabel: ['gate'] }],
    ['gitlab trigger', { event: 'gl_merge_request', action: 'comment', comment: 'recheck' }],
    ['gitlab require', { approved: true, labels: ['gate'] }],
    ['git trigger', { event: 'ref-updated', ref: '^refs/heads/' }],
    ['smtp reporter', { to: 'team@example.org', subject: 'Failed: {change.project}' }],
    ['mqtt reporter', { topic: 'ci/{tenant}/{{literal}}/{change}', qos: 2 }],
  ])('may have the %s %j', (place, written) => {
    expect(warningsOf(place, written)).toEqual([]);
  });

  test.each([
    ['gerrit trigger', { event: 'patchset-craeted' }, 'matches no Gerrit event'],
    ['gerrit trigger', { event: 'comment-added', coment: 'x' }, 'coment'],
    ['gerrit trigger', { event: 'comment-added', comment: '(' }, 'not a valid regular expression'],
    ['gerrit require', { approval: { 'older-than': '2 days' } }, 'such as 48h'],
    ['gerrit reporter', { submit: 'please' }, 'submit'],
    ['github trigger', { event: 'issue' }, 'pull_request'],
    ['github require', { review: { permission: 'owner' } }, 'admin'],
    ['github reporter', { status: 'green' }, 'pending'],
    ['gitlab trigger', { event: 'push' }, 'gl_push'],
    ['git trigger', { event: 'change-merged' }, 'ref-updated'],
    ['smtp reporter', { cc: 'x' }, 'cc'],
    ['mqtt reporter', { topic: '{tenant.__class__}' }, 'Its fields are'],
    ['mqtt reporter', { topic: 'a', qos: 3 }, 'qos'],
  ])('may not have the %s %j', (place, written, hint) => {
    expect(JSON.stringify(ruleOf(place).schema.safeParse(written).error?.issues)).toContain(hint);
  });

  test.each([
    ['gerrit trigger', { event: 'comment-added', comment_filter: 'x' }, 'comment_filter', 'Write "comment"'],
    [
      'gerrit trigger',
      { event: 'comment-added', 'require-approval': { Verified: 1 } },
      'require-approval',
      'require:',
    ],
    ['github trigger', { event: ['push'] }, 'event', 'one entry for each'],
    ['github trigger', { event: 'check_run', action: 'requested' }, 'action', 'rerequested'],
    ['github trigger', { event: 'pull_request', action: 'merged' }, 'action', 'never has the action'],
    ['github trigger', { event: 'push', branch: 'main' }, 'branch', 'applies only to pull_request'],
    [
      'github trigger',
      { event: 'pull_request', action: 'opened', comment: 'x' },
      'comment',
      'action comment',
    ],
    ['github reporter', { 'status-url': 'x' }, 'status-url', 'no effect'],
  ])('is warned of the %s %j', (place, written, key, hint) => {
    expect(warningsOf(place, written)).toEqual([{ key, message: expect.stringContaining(hint) }]);
  });

  test.each([
    ['gerrit', { submit: true }, true],
    ['gerrit', { Verified: 2, merge: true }, false],
    ['github', { merge: true }, true],
    ['github', { merge: false }, false],
    ['gitlab', { merge: true }, true],
    ['gitlab', { approval: true }, false],
    ['smtp', {}, false],
    ['mqtt', { topic: 'a' }, false],
  ])('that reports to %s with %j merges: %s', (driver, written, merges) => {
    const rule = ruleOf(`${driver} reporter`);
    expect(rule.merges?.(rule.schema.parse(written)) ?? false).toBe(merges);
  });
});

test('one value is read as a list, and a pattern gets its full form', () => {
  expect(ruleOf('gerrit trigger').schema.parse({ event: 'ref-updated', ref: '^refs/tags/' })).toEqual({
    event: ['ref-updated'],
    ref: [{ regex: '^refs/tags/', negate: false }],
  });
});

test('each forge allows its own default merge mode, and GitHub cannot cherry-pick', () => {
  for (const driver of ['gerrit', 'github', 'gitlab', 'git', 'local']) {
    const { modes, defaultMode } = DRIVERS.get(driver)!.merging!;

    expect(modes).toContain(defaultMode);
    expect(modes.includes('cherry-pick')).toBe(driver !== 'github');
  }
});

test('a pipeline names a connection, or a driver that has none', () => {
  const connections = [{ name: 'review', driver: 'gerrit' }];

  expect(dialectNamed('review', connections, DRIVERS)).toBe(DRIVERS.get('gerrit'));
  expect(dialectNamed('timer', connections, DRIVERS)).toBe(DRIVERS.get('timer'));
  expect(dialectNamed('gerrit', connections, DRIVERS)).toBeUndefined();
});
