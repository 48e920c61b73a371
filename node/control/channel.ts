/** Sends operators' commands to a running site, and waits for their receipts. The CLI and the web API both use it. */
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { tenantAt } from '../../actors/addresses.ts';
import type { Command, Receipt } from '../../model/command.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Address, Message } from '../../runtime/address.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import type { Views } from '../../runtime/transport.ts';
import { askTenant } from '../status/views.ts';

const STORE_TIMEOUT_MS = 15_000;
const RECEIPT_TIMEOUT_MS = 120_000;
const RECEIPT_INTERVAL_MS = 25;

export interface ControlChannel {
  readonly views: Views;
  /** Resolves once NATS has stored the message. */
  post<M extends Message>(to: Address<M>, message: NoInfer<M>, id?: string): Promise<void>;
}

/** A command that is stored, and whose receipt can be waited for. */
export interface SentCommand {
  readonly tenant: string;
  readonly id: string;
}

export type TenantReceipt = Receipt & { readonly tenant: string };

/** `operator` is the name under which the site logs the commands. */
export function controlChannel(runtime: Runtime, views: Views, operator?: string): ControlChannel {
  return {
    views,
    post(to, message, id) {
      const signal = AbortSignal.timeout(STORE_TIMEOUT_MS);
      const stored = runtime.post(to, { ...message, operator }, { from: 'operator', id, event: id, signal });
      return Promise.race([stored, once(signal, 'abort').then(refuse)]).then(() => undefined, refuse);
    },
  };
}

function refuse(): never {
  throw new UserError('NATS does not take the command. Check that it is running and has free disk space.');
}

export async function sendCommand(
  channel: ControlChannel,
  tenant: string,
  command: Command,
): Promise<SentCommand> {
  const id = systemPlatform.randomId();
  await channel.post(tenantAt(tenant), { type: 'command', id, command }, id);
  return { tenant, id };
}

export function awaitReceipts(
  channel: ControlChannel,
  sent: readonly SentCommand[],
): Promise<TenantReceipt[]> {
  return Promise.all(
    sent.map(async (command) => ({ tenant: command.tenant, ...(await awaitReceipt(channel, command)) })),
  );
}

/** Never rejects: a tenant that does not answer in time gets a receipt that says so. */
export async function awaitReceipt(
  { views }: ControlChannel,
  { tenant, id }: SentCommand,
  timeoutMs = RECEIPT_TIMEOUT_MS,
): Promise<Receipt> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await delay(RECEIPT_INTERVAL_MS)) {
    const view = await askTenant(views, tenant).catch(() => undefined);
    const receipt = view?.receipts.find(({ command }) => command === id);
    if (receipt) return receipt;

    if (view?.loadError !== undefined && !view.loaded) {
      const text = `${tenant} cannot be loaded, and is being tried again. ${view.loadError}`;
      return { command: id, ok: false, text };
    }
  }
  const text = `${tenant} has not answered yet. The command is stored, and will be carried out.`;
  return { command: id, ok: false, text };
}
