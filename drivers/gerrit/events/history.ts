/**
 * Derives a change's events from its history and from its stored record. So an event is emitted exactly once, whether
 * the stream delivered it twice or not at all.
 */
import type { JsonObject } from '../../../model/values/json.ts';
import { clip } from '../../change-text.ts';
import { MAX_COMMENT_LENGTH } from '../../remote/text.ts';
import { labelKey } from '../../votes.ts';
import type { Account, ChangeMessage, GerritChange } from '../api/api.ts';

/** Gerrit itself writes this first line of a review, so a user cannot forge it: their text comes only after it. */
const REVIEW_LINE = /^Patch Set (\d+):((?: (?:[\w-]+[+-]\d+|-[\w-]+))*)(?:\n|$)/;

/** Matches the votes of a push with `%l=Workflow+1`. The text after them may say how the patchset has changed. */
const UPLOAD_LINE = /^Uploaded patch set (\d+):((?: (?:[\w-]+[+-]\d+|-[\w-]+))+)(?:[.:]|$)/;

/** The last line of every report starts with this text. */
export const REPORT_MARK = 'Sluice-Report: ';

type Identity = Pick<GerritChange, 'project' | 'branch' | 'commit' | 'ref' | 'patchset'>;
type State = Pick<GerritChange, 'status' | 'topic' | 'wip' | 'hashtags'>;

export interface GerritChangeRecord extends Identity, State {
  readonly messageCount: number;
  /** A digest of each patchset comment on this patchset that has been handled. The key's name is stored. */
  readonly remarks: readonly string[];
  readonly closed: boolean;
  /** For a merge commit, this is what `Change.builtOn` was when the patchset was first seen. */
  readonly builtOn?: readonly string[];
}

export interface HistoryEvent {
  readonly type: string;
  readonly facts: JsonObject;
  readonly isBacklog?: boolean;
}

export function recordOf(change: GerritChange, remarks: readonly string[]): GerritChangeRecord {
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

/** Reconstructs the record that a change would have had at that time, as far as its history shows. */
export function recordAt(change: GerritChange, timeMs: number): GerritChangeRecord {
  const later = change.messages.filter((message) => message.timeMs >= timeMs);
  const firstStatus = later.map(({ text }) => statusSetBy(text)).find(Boolean);
  const isNew = change.uploadedMs >= timeMs && change.status !== 'MERGED';
  const toggles = later.filter(({ text }) => /^Set (Ready For Review|Work In Progress)/.test(text)).length;

  return {
    ...recordOf(change, []),
    patchset: isNew ? change.patchset - 1 : change.patchset,
    status: firstStatus === undefined ? change.status : firstStatus === 'NEW' ? 'ABANDONED' : 'NEW',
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

/** True if the message reviews this patchset, and its author's text may be in a patchset comment. */
export function hasComments({ text }: ChangeMessage, patchset: number): boolean {
  const isOfPatchset = Number(REVIEW_LINE.exec(text)?.[1]) === patchset;
  return isOfPatchset && /^\(\d+ comments?\)$/m.test(text) && !text.includes(REPORT_MARK);
}

/** Returns the commit that Gerrit made of the change, if it was submitted by a rebase or a cherry-pick. */
export function rewrittenAs({ status, commit, messages }: GerritChange): string | undefined {
  const isRewrite = ({ text }: ChangeMessage) =>
    /^Change has been successfully (rebased|cherry-picked)/.test(text);
  return status === 'MERGED' && messages.some(isRewrite) ? commit : undefined;
}

/** Returns the events since `before`. `messages` holds the new messages, each with its patchset comment added. */
export function eventsOf(
  change: GerritChange,
  before: GerritChangeRecord,
  messages: readonly ChangeMessage[],
): HistoryEvent[] {
  const { status, hashtags } = change;
  const by = (pattern: RegExp) => accountOf(messages.findLast(({ text }) => pattern.test(text)));
  const when = (hasHappened: boolean, type: string, facts: JsonObject) =>
    hasHappened ? [{ type, facts }] : [];
  const became = (wanted: string) => status === wanted && before.status !== wanted;

  const added = hashtags.filter((tag) => !before.hashtags.includes(tag));
  const removed = before.hashtags.filter((tag) => !hashtags.includes(tag));
  // A merge by cherry-pick or rebase also creates a patchset, which is not announced.
  const hasNewPatchset = change.patchset > before.patchset && status !== 'MERGED';
  const wasRestored = status === 'NEW' && messages.some(({ text }) => statusSetBy(text) === 'NEW');

  return [
    ...when(wasRestored, 'change-restored', by(/^Restored/)),
    ...when(hasNewPatchset, 'patchset-created', accountOf(change.uploader)),
    ...when(change.wip !== before.wip, 'wip-state-changed', by(/^Set (Ready|Work)|marked as|is ready/m)),
    ...when(added.length + removed.length > 0, 'hashtags-changed', { ...by(/^Hashtags? /), added, removed }),
    ...messages.flatMap((message) => eventsOfMessage(change, message)),
    ...when(became('ABANDONED'), 'change-abandoned', by(/^Abandoned/)),
    ...when(became('MERGED'), 'change-merged', by(/^Change has been successfully/)),
  ];
}

/** Returns the votes that an open change had been given by the time of a record. They may have sent it to a gate. */
export function backlogOf(change: GerritChange, { messageCount }: GerritChangeRecord): HistoryEvent[] {
  const messages = change.status === 'NEW' ? change.messages.slice(0, messageCount) : [];

  return messages
    .flatMap((message) => eventsOfMessage(change, message))
    .filter(({ facts: { changedVotes } }) => Array.isArray(changedVotes) && changedVotes.length > 0)
    .map((event) => ({ ...event, isBacklog: true }));
}

function eventsOfMessage(change: GerritChange, message: ChangeMessage): HistoryEvent[] {
  const { text, username, email } = message;
  if (/^Removed \S+ by |^Removed (reviewer|cc) .* with the following votes/.test(text)) {
    return [{ type: 'vote-deleted', facts: accountOf(message) }];
  }

  // A review of an earlier patchset says nothing about the current one.
  const [line = '', patchset, cast = ''] = REVIEW_LINE.exec(text) ?? UPLOAD_LINE.exec(text) ?? [];
  if (Number(patchset) !== change.patchset) return [];

  const standing = change.votes.filter((vote) => vote.username === username && vote.email === email);
  const valueOf = (label: string) => standing.find((vote) => vote.label === label)?.value ?? 0;
  const given = cast.split(' ').filter(Boolean).map(parseVote);
  const changedVotes = given.filter(({ label, value }) => valueOf(label) === value);
  const votes = [
    ...standing.filter((vote) => vote.timeMs <= message.timeMs).map(({ label, value }) => ({ label, value })),
    ...changedVotes,
  ];

  // A report's votes may trigger the next pipeline. Its text is dropped, as that could trigger its own again.
  const comment = text.includes(`\n${REPORT_MARK}`) ? line.trim() : clip(text, MAX_COMMENT_LENGTH);
  return [{ type: 'comment-added', facts: { username, email, comment, votes, changedVotes } }];
}

/** Parses a vote such as `Code-Review+2`, or `-Workflow` for a vote that was withdrawn. */
function parseVote(word: string): { label: string; value: number } {
  const match = word.startsWith('-') ? null : /^(.+)([+-]\d+)$/.exec(word);
  return { label: labelKey(match?.[1] ?? word.slice(1)), value: Number(match?.[2] ?? 0) };
}

function accountOf({ username = '', email = '' }: Partial<Account> = {}): Account {
  return { username, email };
}
