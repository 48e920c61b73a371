/** A change message only counts the comments that came with it. This adds their text, as the stream would show it. */
import { digest } from '../../remote/reading.ts';
import type { ChangeMessage, GerritApi, GerritChange, PatchsetComment } from '../api/api.ts';
import { hasComments } from './history.ts';

export interface HandledMessages {
  /** How many of the change's messages have been handled already. */
  readonly messageCount: number;
  /** The digests of their patchset comments. This is absent if the change is seen for the first time. */
  readonly remarks?: readonly string[];
}

/** Returns the new messages, each with its patchset comment added, and the digests of all the patchset's comments. */
export async function withPatchsetComments(
  api: GerritApi,
  change: GerritChange,
  handled: HandledMessages,
): Promise<{ messages: readonly ChangeMessage[]; remarks: readonly string[] }> {
  const isCommented = (message: ChangeMessage) => hasComments(message, change.patchset);
  const fresh = change.messages.slice(handled.messageCount);
  const old = change.messages.slice(0, handled.messageCount);
  const unexplained = handled.remarks ? [] : old.filter(isCommented);
  if (!fresh.some(isCommented) && unexplained.length === 0)
    return { messages: fresh, remarks: handled.remarks ?? [] };

  const all = await api.patchsetComments(change);
  const digests = digestsOf(all);
  const unmatched = all.filter((_, index) => !handled.remarks?.includes(digests[index] ?? ''));

  // Where comments have no time, the oldest may belong to old messages, and old text must trigger nothing.
  for (const message of unexplained) takeCommentOf(message, unmatched, 'oldest');

  const messages = fresh.toReversed().map((message) => {
    const comment = isCommented(message) ? takeCommentOf(message, unmatched, 'newest') : undefined;
    if (!comment) return message;
    return { ...message, text: `${message.text.replace(/\n\n\(\d+ comments?\)/, '')}\n\n${comment.text}` };
  });

  // A comment that is newer than the change belongs to a message that was written after the change was read.
  return {
    messages: messages.reverse(),
    remarks: digests.filter((_, index) => (all[index]?.timeMs ?? 0) <= change.updatedMs),
  };
}

/** Finds the comment that came with a message, and removes it from the list. */
function takeCommentOf(
  { username, timeMs }: ChangeMessage,
  comments: PatchsetComment[],
  which: 'oldest' | 'newest',
): PatchsetComment | undefined {
  const fits = (comment: PatchsetComment) =>
    comment.username === username && Math.abs((comment.timeMs ?? timeMs) - timeMs) < 1000;
  const index = which === 'oldest' ? comments.findIndex(fits) : comments.findLastIndex(fits);
  return index < 0 ? undefined : comments.splice(index, 1)[0];
}

/** Identical comments by the same user get different digests, by counting the repeats. */
function digestsOf(comments: readonly PatchsetComment[]): string[] {
  const counts = new Map<string, number>();

  return comments.map(({ username, text }) => {
    const content = { username, text };
    const count = counts.get(digest(content)) ?? 0;
    counts.set(digest(content), count + 1);
    return digest([content, count]);
  });
}
