/**
 * Derives a change's events from its history, and from what was stored at the last look. So an event is heard
 * exactly once, whether the stream has brought it twice or not at all.
 */
import type { JsonObject } from '../../../model/values/json.ts';
import { clip } from '../../change-text.ts';
import { MAX_COMMENT_LENGTH } from '../../remote/text.ts';
import { labelKey } from '../../votes.ts';
import type { Account, GerritChange, Message } from '../api/api.ts';

/** Gerrit writes this line, and a user's words come only after it. */
const REVIEW_LINE = /^Patch Set (\d+):((?: (?:[\w-]+[+-]\d+|-[\w-]+))*)(?:\n|$)/;

/** The votes of a push with `%l=Workflow+1`. What follows may say how the patchset differs from the one before. */
const UPLOAD_LINE = /^Uploaded patch set (\d+):((?: (?:[\w-]+[+-]\d+|-[\w-]+))+)(?:[.:]|$)/;

/** The last line of a report. */
export const REPORT_MARK = 'Sluice-Report: ';

export interface ChangeRecord extends Pick<GerritChange, 'project' | 'branch' | 'commit' | 'ref'> {
  readonly patchset: number;
  readonly status: string;
  readonly topic?: string;
  readonly wip: boolean;
  readonly hashtags: readonly string[];
  readonly messageCount: number;
  /** A digest of each remark on this patchset that has been heard. */
  readonly remarks: readonly string[];
  readonly closed: boolean;
  /** For a merge commit: what `Change.builtOn` was when this patchset was first seen. */
  readonly builtOn?: readonly string[];
}

export interface ChangeEvent {
  readonly type: string;
  readonly facts: JsonObject;
}

export function recordOf(change: GerritChange, remarks: readonly string[]): ChangeRecord {
  const { project, branch, commit, ref, patchset, status, topic, wip, hashtags, messages } = change;
  return {
    project,
    branch,
    commit,
    ref,
    patchset,
    status,
    topic,
    wip,
    hashtags,
    messageCount: messages.length,
    remarks,
    closed: status !== 'NEW',
  };
}

/** What would have been stored of a change at that time, as far as its history tells. */
export function recordAt(change: GerritChange, timeMs: number): ChangeRecord {
  const later = change.messages.filter((message) => message.timeMs >= timeMs);
  const firstAct = later.map(({ text }) => statusSetBy(text)).find(Boolean);
  const isNew = change.uploadedMs >= timeMs && change.status !== 'MERGED';
  const toggles = later.filter(({ text }) => /^Set (Ready For Review|Work In Progress)/.test(text)).length;

  return {
    ...recordOf(change, []),
    patchset: isNew ? change.patchset - 1 : change.patchset,
    status: firstAct === undefined ? change.status : firstAct === 'NEW' ? 'ABANDONED' : 'NEW',
    wip: toggles % 2 === 1 ? !change.wip : change.wip,
    hashtags: change.hashtags.filter(
      (tag) => !later.some(({ text }) => /^Hashtags? added/.test(text) && text.includes(tag)),
    ),
    messageCount: change.messages.length - later.length,
  };
}

function statusSetBy(text: string): string | undefined {
  if (text.startsWith('Abandoned')) return 'ABANDONED';
  if (text.startsWith('Restored')) return 'NEW';
  return text.startsWith('Change has been successfully') ? 'MERGED' : undefined;
}

/** True if the message is of this patchset, and its author's words may lie in a remark. */
export function hasComments({ text }: Message, patchset: number): boolean {
  const isOfPatchset = Number(REVIEW_LINE.exec(text)?.[1]) === patchset;
  return isOfPatchset && /^\(\d+ comments?\)$/m.test(text) && !text.includes(REPORT_MARK);
}

/** The commit that Gerrit made of the change when it was submitted by a rebase or a cherry-pick. */
export function rewrittenAs({ status, commit, messages }: GerritChange): string | undefined {
  const isRewrite = ({ text }: Message) => /^Change has been successfully (rebased|cherry-picked)/.test(text);
  return status === 'MERGED' && messages.some(isRewrite) ? commit : undefined;
}

/** `messages` are the new ones, each with its remark added. */
export function eventsOf(
  change: GerritChange,
  before: ChangeRecord,
  messages: readonly Message[],
): ChangeEvent[] {
  const { status, hashtags } = change;
  const by = (pattern: RegExp) => accountOf(messages.findLast(({ text }) => pattern.test(text)));
  const when = (hasHappened: boolean, type: string, facts: JsonObject) =>
    hasHappened ? [{ type, facts }] : [];
  const became = (wanted: string) => status === wanted && before.status !== wanted;

  const added = hashtags.filter((tag) => !before.hashtags.includes(tag));
  const removed = before.hashtags.filter((tag) => !hashtags.includes(tag));
  const wasRestored = status === 'NEW' && messages.some(({ text }) => statusSetBy(text) === 'NEW');

  return [
    ...when(wasRestored, 'change-restored', by(/^Restored/)),
    // To merge by cherry-pick or rebase makes a patchset too.
    ...when(
      change.patchset > before.patchset && status !== 'MERGED',
      'patchset-created',
      accountOf(change.uploader),
    ),
    ...when(change.wip !== before.wip, 'wip-state-changed', by(/^Set (Ready|Work)|marked as|is ready/m)),
    ...when(added.length + removed.length > 0, 'hashtags-changed', { ...by(/^Hashtags? /), added, removed }),
    ...messages.flatMap((message) => eventsOfMessage(change, message)),
    ...when(became('ABANDONED'), 'change-abandoned', by(/^Abandoned/)),
    ...when(became('MERGED'), 'change-merged', by(/^Change has been successfully/)),
  ];
}

function eventsOfMessage(change: GerritChange, message: Message): ChangeEvent[] {
  const { text, username, email } = message;
  if (/^Removed \S+ by |^Removed (reviewer|cc) .* with the following votes/.test(text)) {
    return [{ type: 'vote-deleted', facts: accountOf(message) }];
  }

  // What was said of an earlier patchset is no verdict on this one.
  const [line = '', patchset, cast = ''] = REVIEW_LINE.exec(text) ?? UPLOAD_LINE.exec(text) ?? [];
  if (Number(patchset) !== change.patchset) return [];

  const standing = change.votes.filter((vote) => vote.username === username && vote.email === email);
  const valueOf = (label: string) => standing.find((vote) => vote.label === label)?.value ?? 0;
  const changedVotes = votesIn(cast).filter(({ label, value }) => valueOf(label) === value);
  const votes = [
    ...standing.filter((vote) => vote.timeMs <= message.timeMs).map(({ label, value }) => ({ label, value })),
    ...changedVotes,
  ];

  // A report's votes may trigger the next pipeline. Its words may well be those that trigger its own.
  const comment = text.includes(`\n${REPORT_MARK}`) ? line.trim() : clip(text, MAX_COMMENT_LENGTH);
  return [{ type: 'comment-added', facts: { username, email, comment, votes, changedVotes } }];
}

/** From ` Code-Review+2 -Workflow`, where the second is a vote that was taken back. */
function votesIn(cast: string): { label: string; value: number }[] {
  return cast
    .split(' ')
    .filter(Boolean)
    .map((word) => {
      const [, label = word.slice(1), value = 0] = word.startsWith('-')
        ? []
        : (/^(.+)([+-]\d+)$/.exec(word) ?? []);
      return { label: labelKey(label), value: Number(value) };
    });
}

function accountOf({ username = '', email = '' }: Partial<Account> = {}): Account {
  return { username, email };
}
