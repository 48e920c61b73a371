/** Offers a branch to a pipeline, at the commit that it has now. */
import { sourceQueue } from '../../addresses.ts';
import { takeReceipt } from '../commands/commands.ts';
import { offer, pipelinesOf } from './routing.ts';
import type { Tenant, TipQuestion } from '../state.ts';

export function offerTip(tenant: Tenant, question: TipQuestion, ticket = tenant.context.newId()): void {
  const { context, tipQuestions } = tenant;
  const { branch, event } = question;
  tipQuestions.set(ticket, question);
  context.request(sourceQueue(branch.connection), { type: 'read-tip', ticket, branch }, event);
}

export function takeTip(tenant: Tenant, ticket: string, commit: string | undefined, failure?: string): void {
  const question = tenant.tipQuestions.get(ticket);
  if (!question) return;
  tenant.tipQuestions.delete(ticket);

  const { pipeline, branch: id, oldCommit, ...rest } = question;
  const { connection, project, branch } = id;

  if (commit !== undefined && pipelinesOf(tenant).some(({ name }) => name === pipeline)) {
    const update = {
      connection,
      project,
      ref: `refs/heads/${branch}`,
      oldCommit: oldCommit ?? commit,
      newCommit: commit,
    };
    return offer(tenant, pipeline, { ...rest, subject: { kind: 'ref', update }, relatives: [] });
  }

  const text =
    failure ?? (commit === undefined ? `${project} has no branch ${branch}.` : `${pipeline} was removed.`);
  if (rest.command === undefined)
    tenant.context.log('warn', `A timer of ${pipeline} started nothing. ${text}`);
  else takeReceipt(tenant, { command: rest.command, ok: false, text });
}
