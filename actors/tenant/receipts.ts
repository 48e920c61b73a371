/** Each command of an operator ends with one receipt, which the operator fetches through the tenant's view. */
import type { Receipt } from '../../model/command.ts';
import type { TenantActor } from './state.ts';

/** A command to several pipelines gets its receipt when all have answered, and has succeeded if it did in any. */
export function recordReceipt({ openCommands, receipts }: TenantActor, receipt: Receipt): void {
  const open = openCommands.get(receipt.command) ?? { awaited: 1, texts: [] };
  const ok = open.ok === true || receipt.ok;
  const texts = [...open.texts, receipt.text];
  if (open.awaited > 1) return openCommands.set(receipt.command, { awaited: open.awaited - 1, texts, ok });

  openCommands.delete(receipt.command);
  receipts.push({ ...receipt, ok, text: texts.sort().join('\n') });
}
