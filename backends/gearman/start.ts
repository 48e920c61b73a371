/** A scheduler's part in Gearman: the built-in server, and the client while it owns the cell. */
import { GEARMAN, LAUNCHER } from '../../actors/addresses.ts';
import { gearmanDialer } from './protocol/client.ts';
import { startGearmanServer } from './protocol/server.ts';
import type { Level } from '../../model/facts.ts';
import { Launcher, refuseBuilds } from './launcher/launcher.ts';
import type { NodeParts } from '../../node/parts.ts';

/** Its requests end at once. */
const CONCURRENCY = 256;

const FROM = { from: LAUNCHER };

export interface RunningGearman {
  onTenure(until: AbortSignal): void;
  levels(): Level[];
  /** Submits no more builds, and resolves when those that workers have taken are done. */
  drain(): Promise<void>;
}

export async function startGearman(parts: NodeParts, siteUrl: string): Promise<RunningGearman> {
  const { site, runtime, lifetime, log, store } = parts;
  const settings = site.gearman;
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
    onTenure(tenure) {
      const until = AbortSignal.any([tenure, stopping.signal]);
      const own = (launcher =
        settings &&
        dial &&
        new Launcher({ settings, siteUrl, dial, announce, blobs: store.blobs, log }, until));
      tenure.addEventListener('abort', () => launcher === own && (launcher = undefined));

      runtime.work(LAUNCHER, CONCURRENCY, own?.worker ?? refuseBuilds, tenure);
      if (!own) announce('none');
    },

    levels: () => [
      ...(server ? [server.level()] : []),
      ...(launcher
        ? [{ type: 'forge-level', connection: 'gearman', isUp: launcher.trouble === undefined } as const]
        : []),
    ],
    drain: async () => launcher?.drain(),
  };
}
