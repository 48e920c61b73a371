/** The web role: serves the API and the UI, and keeps the index of history. */
import { startHistory, type History } from '../../history/history.ts';
import type { HistoryRecord } from '../../model/builds/history.ts';
import { UserError } from '../../model/faults/errors.ts';
import { failureOf } from '../../model/faults/failure.ts';
import type { SiteView } from '../../model/status.ts';
import { cellOf } from '../../runtime/address.ts';
import type { ActorState, CellOutline, RetryDeadLetter } from '../../runtime/cell/inspection.ts';
import { startWeb } from '../../web/server.ts';
import type { Operations, Tracing } from '../../web/site.ts';
import { awaitReceipt, controlChannel, sendCommand } from '../control/channel.ts';
import { addAutohold, autoholdRefusal, deleteAutohold } from '../control/pool.ts';
import { announceStatus, storeStatus } from '../control/statuses.ts';
import { authenticatorsOf, keystoreOf } from '../keys.ts';
import type { NodeParts } from '../parts.ts';
import { askFlakes, askPool, askSemaphores } from '../status/views.ts';
import { version } from '../version.ts';
import { logFolderOf } from './executor.ts';
import { WebTenants } from './web-tenants.ts';
import { webhookReceivers } from './webhooks.ts';

/** This is less than the time after which a silent HTTP connection is dropped. */
const RECEIPT_TIMEOUT_MS = 30_000;

/** Resolves to the address at which this machine reaches the web port. */
export async function startWebRole(parts: NodeParts, view: SiteView): Promise<string> {
  const { site, transport, lifetime, log } = parts;
  const { views } = transport;
  const keystore = keystoreOf(parts);

  const [history, tenants] = [historyOf(parts), new WebTenants(parts)];
  lifetime.onStop(() => Promise.all([history.close(), tenants.close()]));

  const web = await startWeb({
    ...site.web,
    version: version(),
    connections: site.connections,
    log,
    view,
    history,
    tenants,
    probes: parts.probesOf('web'),
    authenticators: authenticatorsOf(site),
    webhooks: webhookReceivers(parts),
    resources: {
      pool: () => answered(askPool(views)),
      semaphores: () => answered(askSemaphores(views)),
      flakes: (tenant) => answered(askFlakes(views, tenant)),
    },
    operations: operationsOf(parts),
    tracing: tracingOf(parts),
    publicKeys: {
      ofProject: (kind, { connection, project }) =>
        keystore.publicKey({ kind, project: { connection, project } }),
      ofTenant: (tenant) => keystore.publicKey({ kind: 'tenant-ssh', tenant }),
    },
    logFolder: logFolderOf(site),
    executorLogs: transport.logs.read,
    offeredRefs: await site.backends
      .find((backend) => backend.offerRefs && site.backendSettings[backend.name])
      ?.offerRefs?.(parts),
  });
  lifetime.onStop(() => web.close());
  return web.url;
}

function historyOf({ site, transport: { history }, log }: NodeParts): History {
  async function* follow(afterSequence: number, signal: AbortSignal) {
    for await (const { sequence, envelope } of history.follow(afterSequence, signal))
      yield { sequence, record: envelope?.message as HistoryRecord | undefined };
  }
  return startHistory(site.database, { identity: () => history.identity(), follow }, log);
}

function operationsOf({ runtime, transport, sources }: NodeParts): Operations {
  const channel = controlChannel(runtime, transport.views);

  return {
    sendCommand: async (tenant, command) =>
      awaitReceipt(channel, await sendCommand(channel, tenant, command), RECEIPT_TIMEOUT_MS),

    async addHold(hold) {
      const refusal = autoholdRefusal(hold, await answered(askPool(channel.views)));
      if (refusal === undefined) await addAutohold(channel, hold);
      return refusal;
    },

    async postStatus(project, commit, status) {
      try {
        await storeStatus(sources.get(project.connection), project, commit, status);
      } catch (error) {
        const { kind, reason } = failureOf(error);
        if (kind === 'lasting') return reason;
        throw new UserError(`The status was not stored. Send it again. ${reason}`);
      }
      await announceStatus(channel, project, commit);
      return undefined;
    },

    deleteHold: (id) => deleteAutohold(channel, id),
    retryDeadLetter: (cell, id) => channel.post<RetryDeadLetter>(cell, { type: 'retry-dead-letter', id }),
  };
}

function tracingOf({ transport: { traces, views } }: NodeParts): Tracing {
  return {
    read: (event) => answered(traces.read(event)),
    latest: () => answered(traces.latest()),
    tail: (onRecords) => traces.tail(onRecords),
    outline: (cell) => answered(views.ask(cell, { about: 'cell' }) as Promise<CellOutline>),
    stateOf: (actor) => answered(views.ask(cellOf(actor), { about: 'actor', actor }) as Promise<ActorState>),
  };
}

function answered<Answer>(asked: Promise<Answer>): Promise<Answer> {
  return asked.catch(() => {
    throw new UserError(
      'That part of the site does not answer. A node may be starting or stopped: try again shortly.',
    );
  });
}
