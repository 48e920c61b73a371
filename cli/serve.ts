import { setTimeout as delay } from 'node:timers/promises';
import type { Level } from 'pino';
import { createLogger, type LogOptions } from '../monitoring/log.ts';
import type { Role } from '../node/roles/names.ts';
import { loadSite } from '../node/site.ts';
import { defaultRoles, launchNode, type LaunchedNode } from '../node/start.ts';
import { UsageError } from './program.ts';

const READY_CHECK_INTERVAL_MS = 50;
const LINGER_MS = 1000;

export interface ServeOptions {
  readonly config: string;
  readonly roles?: readonly Role[];
  readonly logLevel: Level;
  readonly logFormat?: LogOptions['format'];
}

export async function serve({ config, roles: asked, logLevel, logFormat }: ServeOptions): Promise<void> {
  const site = await loadSite(config);
  const roles = asked ?? defaultRoles(site);
  if (site.nats.servers.length === 0 && !(roles.includes('scheduler') && roles.includes('merger'))) {
    throw new UsageError(
      'No other node can reach an embedded NATS server, so this one needs the roles scheduler and merger. ' +
        'Add them, or set [nats] servers.',
    );
  }

  // A node's output is its log, which may be on a full disk. That is no reason to stop gating.
  for (const output of [process.stdout, process.stderr])
    output.removeAllListeners('error').on('error', () => undefined);

  const log = createLogger({ level: logLevel, format: logFormat });
  const signalled = Promise.race([nextSignal(), new Promise((resolve) => process.on('SIGUSR1', resolve))]);
  const starting = launchNode(site, { log, roles });

  // A signal that comes while the node starts is handled once it has started.
  const onSignal = (signal: string, act: (node: LaunchedNode) => Promise<void>) =>
    process.on(signal, () => void starting.then(act, () => undefined));
  onSignal('SIGHUP', (node) => node.reconfigure());
  onSignal('SIGUSR2', (node) => node.diagnose());

  const node = await starting;
  for (const notice of site.notices) log.warn(notice);

  const stopping = new AbortController();
  void whenReady(node, stopping.signal).then((isReady) => {
    if (isReady) console.log(node.url ? `Sluice is ready at ${node.url}` : 'Sluice is ready.');
  });

  const cause = await Promise.race([signalled, node.failed]);
  stopping.abort();

  if (cause === 'SIGUSR1' || (cause === 'SIGTERM' && site.executor.stopsGracefully)) {
    log.info('Waiting for the running builds to end. Another signal stops them.');
    await Promise.race([node.drain(), nextSignal(), node.failed]);
  }
  log.info('Stopping.');
  await node.stop();
  // A collector that does not answer, say, would keep the process alive.
  setTimeout(() => process.exit(), LINGER_MS).unref();
  if (cause instanceof Error) throw cause;
}

/** A second signal has its usual effect, and ends the process at once. Nothing is lost by that. */
function nextSignal(): Promise<NodeJS.Signals> {
  const names = ['SIGINT', 'SIGTERM'];

  return new Promise((resolve) => {
    const onSignal = (signal: NodeJS.Signals): void => {
      for (const name of names) process.off(name, onSignal);
      resolve(signal);
    };
    for (const name of names) process.on(name, onSignal);
  });
}

async function whenReady({ view }: LaunchedNode, signal: AbortSignal): Promise<boolean> {
  while (!signal.aborted) {
    if (!view || (await view.isReady())) return true;
    await delay(READY_CHECK_INTERVAL_MS);
  }
  return false;
}
