import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

import { UserError } from '../../model/faults/errors.ts';
import { tryLockFile } from '../file-lock.ts';
import { findServerBinary } from './server-binary.ts';

const CHECK_INTERVAL_MS = 10;
const PREDECESSOR_TIMEOUT_MS = 15_000;
const START_TIMEOUT_MS = 120_000;

/**
 * The shell becomes the server, and leaves a watchdog behind that reads a pipe from the node. However the
 * node ends, the pipe closes, and the watchdog ends the server: politely, and after five seconds by force.
 * Descriptor 3 is the lock on the server's folder, which so lasts exactly as long as the server.
 */
const RUN_WITH_WATCHDOG = `
exec 4<&0 </dev/null
(
  read -r _ <&4
  kill -TERM $$
  n=0
  while [ $n -lt 50 ] && kill -0 $$; do sleep 0.1; n=$((n + 1)); done
  kill -KILL 0
) 3>&- 2>/dev/null &
exec "$@" 4<&-
`;

export interface EmbeddedServer {
  /** The server's URL, with its credential. */
  readonly url: string;
  readonly pid: number;
  /** Resolves when the server has ended, for any reason. */
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

export interface EmbeddedOptions {
  readonly folder: string;
  readonly binary?: string;
  /** The port to listen on. By default a free port is chosen. */
  readonly port?: number;
  /** The token that clients must give. By default a new token is generated. */
  readonly credential?: string;
  /** Further lines for the server's configuration file. */
  readonly more?: string;
  /** Runs once no earlier server has the folder's files open. */
  readonly beforeStart?: () => Promise<void>;
}

/** Starts a `nats-server` on loopback that syncs every write and never outlives this process. */
export async function startEmbeddedServer(options: EmbeddedOptions): Promise<EmbeddedServer> {
  const { folder, port = -1, credential = randomBytes(24).toString('hex') } = options;
  const binary = await findServerBinary(options.binary);

  await mkdir(folder, { recursive: true, mode: 0o700 });
  const lock = await waitForPredecessor(folder);

  let server: ChildProcess;
  try {
    await options.beforeStart?.();
    await rm(join(folder, 'ports'), { recursive: true, force: true });
    await mkdir(join(folder, 'ports'));
    const text = configuration(port, credential) + (options.more ?? '');
    await writeFile(join(folder, 'server.conf'), text, { mode: 0o600 });

    // In a group of its own, Ctrl-C reaches only the node, which needs the server while it stops.
    server = spawn('/bin/sh', ['-c', RUN_WITH_WATCHDOG, 'nats-watchdog', binary, '--config', 'server.conf'], {
      cwd: folder,
      detached: true,
      stdio: ['pipe', 'ignore', 'pipe', lock],
    });
  } finally {
    closeSync(lock);
  }

  const ended = new Promise<void>((resolve) =>
    server.once('exit', () => resolve()).once('error', () => resolve()),
  );
  const stop = async (): Promise<void> => {
    server.stdin?.destroy();
    await ended;
  };

  try {
    const host = await waitForListener(server, folder, ended);
    return { url: `nats://${credential}@${host}`, pid: server.pid ?? 0, ended, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/**
 * Paths are relative, so that no folder's name needs quoting. The disk alone limits the store: by default the server
 * keeps for good to a share of what was free when it started.
 */
function configuration(port: number, credential: string): string {
  return `
host: 127.0.0.1
port: ${port}
ports_file_dir: ports
authorization { token: "${credential}" }
log_file: server.log
logfile_size_limit: 4MB
logfile_max_num: 2
jetstream { store_dir: ".", sync_interval: always, max_file_store: 1PB }
`;
}

/** The server of a node that was killed a moment ago may still be closing its files. */
async function waitForPredecessor(folder: string): Promise<number> {
  for (let waitedMs = 0; waitedMs < PREDECESSOR_TIMEOUT_MS; waitedMs += CHECK_INTERVAL_MS) {
    const lock = tryLockFile(join(folder, 'server.lock'));
    if (lock !== undefined) return lock;
    await delay(CHECK_INTERVAL_MS);
  }
  throw new UserError(`Another nats-server is using ${folder}. Stop it, or choose another state_dir.`);
}

async function waitForListener(server: ChildProcess, folder: string, ended: Promise<void>): Promise<string> {
  let stderr = '';
  server.stderr?.on('data', (chunk: Buffer) => (stderr = (stderr + chunk.toString()).slice(-1000)));

  for (let waitedMs = 0; waitedMs < START_TIMEOUT_MS; waitedMs += CHECK_INTERVAL_MS) {
    const host = await listeningHost(folder);
    if (host) return host;
    if (await Promise.race([ended.then(() => true), delay(CHECK_INTERVAL_MS, false)])) break;
  }
  throw new UserError(
    `The embedded nats-server did not start. ${stderr.trim()} Its log is ${join(folder, 'server.log')}.`,
  );
}

async function listeningHost(folder: string): Promise<string | undefined> {
  const [name] = await readdir(join(folder, 'ports'));
  const text = name ? await readFile(join(folder, 'ports', name), 'utf8').catch(() => '') : '';
  return /"nats:\/\/([^"]+)"/.exec(text)?.[1];
}
