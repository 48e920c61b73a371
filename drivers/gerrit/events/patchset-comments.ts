/** A message only counts the comments that came with it. This finds the text of its remark, as the stream gives it. */
import { digest } from '../../remote/reading.ts';
import type { GerritApi, GerritChange, Message, Remark } from '../api/api.ts';
import { hasComments } from './history.ts';

export interface Heard {
  /** How many of the change's messages are no news. */
  readonly messageCount: number;
  /** The digests of the remarks among them. Absent if the change is seen for the first time. */
  readonly remarks?: readonly string[];
}

/** Gives the new messages, each with the text of its remark, and the digests of all the patchset's remarks. */
export async function withRemarks(
  api: GerritApi,
  change: GerritChange,
  heard: Heard,
): Promise<{ messages: readonly Message[]; remarks: readonly string[] }> {
  const isCommented = (message: Message) => hasComments(message, change.patchset);
  const fresh = change.messages.slice(heard.messageCount);
  const unexplained = heard.remarks ? [] : change.messages.slice(0, heard.messageCount).filter(isCommented);
  if (!fresh.some(isCommented) && unexplained.length === 0)
    return { messages: fresh, remarks: heard.remarks ?? [] };

  const all = await api.remarks(change);
  const marks = marksOf(all);
  const left = all.filter((_, index) => !heard.remarks?.includes(marks[index] ?? ''));

  // Where remarks have no time, the oldest may be those of old messages, and an old word must trigger nothing.
  for (const old of unexplained) takeRemarkOf(old, left, 'oldest');

  const messages = fresh.toReversed().map((message) => {
    const remark = isCommented(message) ? takeRemarkOf(message, left, 'newest') : undefined;
    if (!remark) return message;
    return { ...message, text: `${message.text.replace(/\n\n\(\d+ comments?\)/, '')}\n\n${remark.text}` };
  });

  // One that is later than the change belongs to a message that was written since the change was read.
  return {
    messages: messages.reverse(),
    remarks: marks.filter((_, index) => (all[index]?.timeMs ?? 0) <= change.updatedMs),
  };
}

/** Removes it from the list. */
function takeRemarkOf(
  { username, timeMs }: Message,
  remarks: Remark[],
  which: 'oldest' | 'newest',
): Remark | undefined {
  const fits = (remark: Remark) =>
    remark.username === username && Math.abs((remark.timeMs ?? timeMs) - timeMs) < 1000;
  const index = which === 'oldest' ? remarks.findIndex(fits) : remarks.findLastIndex(fits);
  return index < 0 ? undefined : remarks.splice(index, 1)[0];
}

/** The same words by the same user are told apart by their count. */
function marksOf(remarks: readonly Remark[]): string[] {
  const counts = new Map<string, number>();

  return remarks.map(({ username, text }) => {
    const said = { username, text };
    const count = counts.get(digest(said)) ?? 0;
    counts.set(digest(said), count + 1);
    return digest([said, count]);
  });
}
