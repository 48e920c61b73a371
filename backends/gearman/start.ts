/** A scheduler's part in Gearman: the built-in server, and the client while it owns the cell. */
import type { BackendHost, RunningBackend } from '../backend.ts';
import { Launcher, refuseBuilds } from './launcher/launcher.ts';
import { GEARMAN, LAUNCHER } from './messages.ts';
import { gearmanDialer } from './protocol/client.ts';
import { startGearmanServer } from './protocol/server.ts';
import type { GearmanSettings } from './settings.ts';

/** The launcher answers each request at once, so this many are plenty. */
const CONCURRENCY = 256;

const FROM = { from: LAUNCHER };

export async function startGearman(
  settings: GearmanSettings | undefined,
  { runtime, lifetime, log, store }: BackendHost,
  siteUrl: string,
): Promise<RunningBackend> {
  const dial = settings && gearmanDialer(settings);

  const server = settings?.server && (await startGearmanServer(settings.server, log));
  if (server) lifetime.onStop(() => server.close());
  // A cell comes to exist by being written to.
  if (settings) await runtime.post(GEARMAN, { type: 'prune' }, FROM);

  const announce = (session: string) =>
    void runtime.post(GEARMAN, { type: 'session-opened', session }, FROM).catch(() => undefined);
  let launcher: Launcher | undefined;
  // The client goes before the server, or it would take the server's end for a fault.
  const stopping = new AbortController();
  lifetime.onStop(() => stopping.abort());

  return {
    onCellOwned(cell, owned) {
      if (cell !== GEARMAN) return;

      const options = settings && dial && { settings, siteUrl, dial, announce, blobs: store.blobs, log };
      const own = options && new Launcher(options, AbortSignal.any([owned, stopping.signal]));
      launcher = own;
      owned.addEventListener('abort', () => {
        if (launcher === own) launcher = undefined;
      });

      runtime.work(LAUNCHER, CONCURRENCY, own?.worker ?? refuseBuilds, owned);
      if (!own) announce('none');
    },

    gauges: () => [
      ...(server ? [server.gauge()] : []),
      ...(launcher
        ? [{ type: 'forge-level', connection: 'gearman', isUp: launcher.outage === undefined } as const]
        : []),
    ],
    drain: async () => launcher?.drain(),
  };
}
