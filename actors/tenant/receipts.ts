/** Each command ends with one answer. An operator fetches it through the tenant's view, and a comment gets a reply. */
import type { Change } from '../../model/change.ts';
import type { Receipt } from '../../model/command.ts';
import type { Verb } from '../../model/comment-command.ts';
import { asSubject } from '../../model/speculation.ts';
import { sourceQueue } from '../addresses.ts';
import type { TenantActor } from './state.ts';

/** The reply when no pipeline has anything to say. */
const NOTHING: Record<Verb, string> = {
  recheck: 'No pipeline has anything to run again for it.',
  merge: 'No pipeline merges it.',
  cancel: 'Nothing is running for it.',
  why: 'No pipeline has tested this commit, and none merges it.',
};

/** A command to several pipelines gets its receipt when all have answered, and has succeeded if it did in any. */
export function recordReceipt(tenant: TenantActor, receipt: Receipt): void {
  const { openCommands, receipts } = tenant;
  const open = openCommands.get(receipt.command) ?? { awaited: 1, texts: [] };
  const ok = open.ok === true || receipt.ok;
  const texts = [...open.texts, receipt.text];
  if (open.awaited > 1)
    return openCommands.set(receipt.command, { ...open, awaited: open.awaited - 1, texts, ok });

  openCommands.delete(receipt.command);
  const text = texts.filter(Boolean).sort().join('\n');
  if (open.comment) reply(tenant, receipt.command, open.comment.change, text || NOTHING[open.comment.verb]);
  else receipts.push({ ...receipt, ok, text });
}

export function reply(
  { name, context }: TenantActor,
  event: string,
  change: Change,
  text: string,
  marker = context.newId(),
): void {
  const subject = asSubject(change);
  const origin = { tenant: name, pipeline: '', action: 'enqueue', item: event, event } as const;
  const facts = { ...origin, subjects: [subject], timeMs: context.nowMs, jobs: [], fileComments: [] };

  const report = { item: event, marker, subject, text, facts, options: {}, isReply: true };
  context.request(sourceQueue(change.connection), { type: 'report', ...report }, event);
}
