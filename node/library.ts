/** Runs a node inside another program. */
import { setTimeout as delay } from 'node:timers/promises';
import { UserError } from '../model/faults/errors.ts';
import type { SiteView } from '../model/status.ts';
import { createLogger } from '../monitoring/log.ts';
import type { Plugin } from './plugins.ts';
import { loadSite } from './site.ts';
import type { LaunchedNode } from './start.ts';

const CHECK_INTERVAL_MS = 50;

/** A first start clones every project, which can take long. */
const READY_TIMEOUT_MS = 30 * 60_000;

/** An error may be a passing one, or be left over from the last run, so the tenants get this long to try again. */
const FAILING_GRACE_MS = 30_000;

export interface NodeOptions extends Plugin {
  /** The path of the site file. */
  readonly config: string;
  /** The log goes to standard error. The default is `info`. */
  readonly logLevel?: 'debug' | 'info' | 'warn' | 'error';
}

export interface RunningNode {
  /** The address at which this machine reaches the node's web port. */
  readonly url: string;
  /** Resolves if the node cannot go on, as when its store is lost. It must still be stopped. */
  readonly failed: Promise<Error>;
  /** Ends the node's builds and all else that it has started. It may be called again. */
  stop(): Promise<void>;
}

/**
 * Starts a node with every role, and resolves when it is ready. If it rejects, nothing is left running.
 * It installs no signal handlers.
 */
export async function startNode({ config, drivers, providers, logLevel }: NodeOptions): Promise<RunningNode> {
  if (typeof config !== 'string') throw new UserError('startNode needs "config", the path of a site file.');

  const site = await loadSite(config, { drivers, providers });
  const log = createLogger({ level: logLevel });
  // A plugin imports this module too, and should not make every command load a whole node.
  const node = await (await import('./start.ts')).launchNode(site, { log });
  for (const notice of site.notices) log.warn(notice);

  const failure = await waitUntilReady(node);
  if (!failure) return { url: node.url ?? '', failed: node.failed, stop: () => node.stop() };

  await node.stop();
  throw failure;
}

/** Resolves to the reason, if the node will not become ready. */
async function waitUntilReady({ view, failed }: LaunchedNode): Promise<Error | undefined> {
  const startMs = performance.now();
  let hopefulAtMs = startMs;

  while (view && !(await view.isReady())) {
    const errors = await loadErrors(view);
    const nowMs = performance.now();

    if (errors.length === 0 || errors.length < view.tenants.length) hopefulAtMs = nowMs;
    if (nowMs - hopefulAtMs > FAILING_GRACE_MS) return new UserError(errors.join(' '));
    if (nowMs - startMs > READY_TIMEOUT_MS)
      return new UserError(
        `The node is not ready after ${READY_TIMEOUT_MS / 60_000} minutes. Its log says why.`,
      );

    const failure = await Promise.race([failed, delay(CHECK_INTERVAL_MS, undefined)]);
    if (failure) return failure;
  }
  return undefined;
}

async function loadErrors(view: SiteView): Promise<string[]> {
  const statuses = await Promise.all(view.tenants.map((name) => view.status(name).catch(() => undefined)));
  return statuses.flatMap((status) =>
    status?.loadError === undefined ? [] : `The tenant ${status.name} cannot be loaded: ${status.loadError}`,
  );
}
