/** Offers a branch to a pipeline at its current tip, which must first be read from the forge. */
import { sourceQueue } from '../../addresses.ts';
import { recordReceipt } from '../receipts.ts';
import type { TenantActor, TipRequest } from '../state.ts';
import { hasPipeline, offer } from './routing.ts';

export function offerTip(tenant: TenantActor, question: TipRequest, ticket = tenant.context.newId()): void {
  const { context, tipQuestions } = tenant;
  const { branch, event } = question;
  tipQuestions.set(ticket, question);
  context.request(sourceQueue(branch.connection), { type: 'read-tip', ticket, branch }, event);
}

export function onTipRead(tenant: TenantActor, ticket: string, commit?: string, failure?: string): void {
  const question = tenant.tipQuestions.get(ticket);
  if (!question) return;
  tenant.tipQuestions.delete(ticket);

  const { pipeline, branch: id, oldCommit, ...rest } = question;
  const { connection, project, branch } = id;

  if (commit !== undefined && hasPipeline(tenant, pipeline)) {
    const ref = `refs/heads/${branch}`;
    const update = { connection, project, ref, oldCommit: oldCommit ?? commit, newCommit: commit };
    return offer(tenant, pipeline, { ...rest, subject: { kind: 'ref', update }, relatives: [] });
  }

  const text =
    failure ?? (commit === undefined ? `${project} has no branch ${branch}.` : `${pipeline} was removed.`);
  if (rest.command === undefined)
    tenant.context.log('warn', `A timer of ${pipeline} started nothing. ${text}`);
  else recordReceipt(tenant, { command: rest.command, ok: false, text });
}
