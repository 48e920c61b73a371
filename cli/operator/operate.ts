/** The commands that change a running site. */
import type { Command } from '../../model/command.ts';
import { awaitReceipts, sendCommand, type TenantReceipt } from '../../node/control/channel.ts';
import { reconfigureAll } from '../../node/control/reconfigure.ts';
import { readTenantNames } from '../../node/site.ts';
import { EXIT_FAILED } from '../program.ts';
import { printable, printJson, say, withProgress } from '../terminal.ts';
import { chooseTenant, withSession, type OperatorOptions, type Session } from './session.ts';

export async function operate(
  options: OperatorOptions,
  command: Exclude<Command, { type: 'reconfigure' }>,
): Promise<void> {
  const receipts = await withSession(options.config, (session) => {
    const isForAll = options.tenant === undefined && 'pipeline' in command && command.pipeline === undefined;
    return runCommand(session, isForAll ? session.tenants : [chooseTenant(session, options.tenant)], command);
  });
  showReceipts(receipts, options);
}

/** Without a tenant, it also adds and removes tenants to match the tenant file. */
export async function reconfigure(options: OperatorOptions): Promise<void> {
  const receipts = await withSession(options.config, async (session) => {
    if (options.tenant === undefined) return waitForSite(reconfigureAll(session, session.site, session));

    await readTenantNames(session.site);
    return runCommand(session, [chooseTenant(session, options.tenant)], { type: 'reconfigure' });
  });
  showReceipts(receipts, options);
}

async function runCommand(session: Session, tenants: readonly string[], command: Command) {
  const sent = await Promise.all(tenants.map((tenant) => sendCommand(session, tenant, command)));
  return waitForSite(awaitReceipts(session, sent));
}

export function waitForSite(receipts: Promise<TenantReceipt[]>): Promise<TenantReceipt[]> {
  return withProgress(() => 'Waiting for the site to answer', receipts);
}

export function showReceipts(receipts: readonly TenantReceipt[], { json }: OperatorOptions): void {
  if (receipts.some(({ ok }) => !ok)) process.exitCode = EXIT_FAILED;

  if (json) {
    const results = receipts.map(({ tenant, ok, text, command }) => ({
      tenant,
      ok,
      message: text,
      event: command || null,
    }));
    return printJson({ results });
  }

  for (const { ok, text } of receipts) {
    if (ok) for (const line of text.split('\n')) say(line);
    else console.error(`error: ${printable(text)}`);
  }
}
