/** Reconfigures a whole site, for `sluice reconfigure` and for `SIGHUP`. */
import { SITE } from '../../actors/addresses.ts';
import type { Roster } from '../../actors/site/messages.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { NodeParts } from '../parts.ts';
import { readTenantNames, type LoadedSite } from '../site.ts';
import { askRoster } from '../status/views.ts';
import {
  awaitReceipts,
  controlChannel,
  sendCommand,
  type ControlChannel,
  type TenantReceipt,
} from './channel.ts';

/** Reloads every tenant, and adds and removes tenants so that the roster matches the tenant file. */
export async function reconfigureAll(
  channel: ControlChannel,
  site: LoadedSite,
  roster: Roster,
): Promise<TenantReceipt[]> {
  // The file is read here too, so that a mistake in it is shown to whoever made it, and changes nothing.
  const tenants = await readTenantNames(site);
  const sent = await Promise.all(
    tenants.map((tenant) => sendCommand(channel, tenant, { type: 'reconfigure' })),
  );

  await channel.post(SITE, { type: 'roster', roster: { tenants, connections: roster.connections } });
  const removed = roster.tenants
    .filter((tenant) => !tenants.includes(tenant))
    .map((tenant) => ({ tenant, command: '', ok: true, text: `${tenant} is removed.` }));
  return [...(await awaitReceipts(channel, sent)), ...removed];
}

export async function reconfigureAndLog({ site, runtime, transport, log }: NodeParts): Promise<void> {
  const { views } = transport;
  try {
    const receipts = await reconfigureAll(controlChannel(runtime, views), site, await askRoster(views));
    for (const { ok, text, command } of receipts)
      log[ok ? 'info' : 'error']({ event: command || undefined }, text);
  } catch (error) {
    log.error(`The configuration stays as it is. ${messageOf(error)}`);
  }
}
