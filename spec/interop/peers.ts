import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** A program that `.ci/install` has put in place. A test that lacks its peer fails. */
export function peer(name: string): string {
  const path = join(process.env.SLUICE_PEERS ?? join(homedir(), '.cache/sluice-peers'), name);
  if (!existsSync(path)) throw new Error(`${path} is missing. Run .ci/install.`);
  return path;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
