/** Connects a node, or an operator's command, to a site's NATS. */
import { closeSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { admitFromExecutor } from '../../actors/executor-policy.ts';
import { migrations } from '../../actors/migrations/index.ts';
import type { Site } from '../../config/site/site.ts';
import { codeOf, UserError } from '../../model/faults/errors.ts';
import { NodeFaults } from '../../runtime/node-faults.ts';
import { connectTransport, type NatsTransport, type TransportSettings } from '../../transport/connect.ts';
import { tryLockFile } from '../../transport/file-lock.ts';
import { ServerSupervisor } from '../../transport/server/supervisor.ts';
import { syncWarnings } from '../../transport/server/sync-check.ts';
import type { Startup } from '../lifetime.ts';
import { writeWhole } from '../state-dir.ts';

export function natsFolderOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'nats');
}

/** This file holds the embedded server's credential. Whoever can read it is the site's operator. */
function addressFileOf(site: Site): string {
  return join(natsFolderOf(site), 'address');
}

export async function connectAsNode(
  startup: Startup,
  user: TransportSettings['user'],
  observe?: TransportSettings['observe'],
): Promise<NatsTransport> {
  const { site, lifetime, log } = startup;
  const faults = new NodeFaults();
  const embedded = site.nats.servers.length === 0 && (await embed(startup, faults));
  const transport = await connectTransport(
    { ...site.nats, ...embedded, user, admitFromExecutor, migrations, observe, faults },
    log,
  );
  lifetime.onStop(() => transport.close());
  void transport.failed.then((error) => lifetime.fail(error));

  // With the server gone, each step of stopping would otherwise wait for an answer until it timed out.
  if (embedded) void lifetime.failed.then(() => transport.close());
  return transport;
}

async function embed({ site, lifetime, log }: Startup, faults: NodeFaults): Promise<TransportSettings> {
  const [folder, binary] = [natsFolderOf(site), site.nats.serverBinary];
  const onLost = (error: Error) => lifetime.fail(error);
  const server = await ServerSupervisor.start({ folder, binary, log, faults, onLost });
  lifetime.onStop(() => server.stop());

  writeWhole(addressFileOf(site), server.url);
  lifetime.onStop(() => rmSync(addressFileOf(site), { force: true }));

  const { blocks, bsize } = statfsSync(folder);
  return { servers: [server.url], replicas: 1, exclusive: true, diskBytes: blocks * bsize };
}

export async function connectAsOperator(site: Site, log: Logger): Promise<NatsTransport> {
  const operator = { user: 'operator', admitFromExecutor, migrations } as const;
  if (site.nats.servers.length > 0) return connectTransport({ ...site.nats, ...operator }, log);

  const notRunning = new UserError(
    `No node is running on this site. Start one with "sluice serve -c ${site.path}".`,
  );
  let url: string;
  try {
    url = readFileSync(addressFileOf(site), 'utf8');
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw notRunning;
    throw new UserError(
      `Only the site's operator can do this. Run it as the user who owns ${site.scheduler.stateDir}.`,
    );
  }

  // A node that was killed has left the file behind.
  return connectTransport({ ...site.nats, ...operator, servers: [url] }, log).catch(() =>
    Promise.reject(notRunning),
  );
}

export function isRunningEmbedded({ scheduler }: Site): boolean {
  const lock = tryLockFile(join(scheduler.stateDir, 'node.lock'));
  if (lock !== undefined) closeSync(lock);
  return lock === undefined;
}

export async function warnOfUnsyncedServers({ nats }: Site, log: Logger): Promise<void> {
  if (nats.servers.length > 0)
    for (const warning of await syncWarnings(nats.monitorUrls ?? [])) log.warn(warning);
}
