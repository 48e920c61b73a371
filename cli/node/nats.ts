/** How a node, and an operator's command, reach a site's NATS. */
import { closeSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { admitFromExecutor } from '../../actors/executor-policy.ts';
import { migrations } from '../../actors/migrations/index.ts';
import type { Site } from '../../config/site/site.ts';
import { codeOf, UserError } from '../../model/errors.ts';
import { connectTransport, type NatsSettings, type NatsTransport } from '../../transport/connect.ts';
import { startEmbeddedServer } from '../../transport/embedded.ts';
import { tryLockFile } from '../../transport/file-lock.ts';
import { syncWarnings } from '../../transport/sync-check.ts';
import type { Lifetime } from './lifetime.ts';
import { writeWhole } from './state-dir.ts';

function folderOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'nats');
}

/** It holds the embedded server's credential. Whoever can read it is the site's operator. */
function addressFileOf(site: Site): string {
  return join(folderOf(site), 'address');
}

export async function connectAsNode(
  site: Site,
  lifetime: Lifetime,
  log: Logger,
  user: NatsSettings['user'],
  observe?: NatsSettings['observe'],
): Promise<NatsTransport> {
  const embedded = site.nats.servers.length === 0 && {
    servers: [await embed(site, lifetime)],
    replicas: 1,
    exclusive: true,
  };
  const transport = await connectTransport(
    { ...site.nats, ...embedded, user, admitFromExecutor, migrations, observe },
    log,
  );
  lifetime.onStop(() => transport.close());
  void transport.failed.then((error) => lifetime.fail(error));

  // With the server gone, each step of stopping would otherwise wait for an answer until it timed out.
  if (embedded) void lifetime.failed.then(() => transport.close());
  return transport;
}

async function embed(site: Site, lifetime: Lifetime): Promise<string> {
  const folder = folderOf(site);
  const server = await startEmbeddedServer({ folder, binary: site.nats.serverBinary });
  lifetime.onStop(() => server.stop());

  void server.ended.then(() => {
    const log = join(folder, 'server.log');
    lifetime.fail(new UserError(`The embedded nats-server has ended. See ${log}, and start the node again.`));
  });

  writeWhole(addressFileOf(site), server.url);
  lifetime.onStop(() => rmSync(addressFileOf(site), { force: true }));
  return server.url;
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
