import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';

const PEERS = process.env.SLUICE_PEERS ?? join(homedir(), '.cache/sluice-peers');

/** A program that `.ci/install` has put in place. A test that lacks its peer fails. */
export function peer(name: string): string {
  const path = join(PEERS, name);
  if (!existsSync(path)) throw new Error(`${path} is missing. Run .ci/install.`);
  return path;
}

let next = 10_000 + (process.pid % 200) * 100;

/** Below the range that the system gives out, so that no connection takes it before its server listens. */
export async function freePort(): Promise<number> {
  const [server, port] = [createServer(), next++];
  const isFree = await once(server.listen(port, '127.0.0.1'), 'listening').catch(() => false);
  if (!isFree) return freePort();

  await new Promise((resolve) => server.close(resolve));
  return port;
}
