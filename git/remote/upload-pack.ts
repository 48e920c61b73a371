/** Serves a repository's objects to git's HTTP clients, under refs that the repository need not have. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

import { startGit } from '../process/command.ts';
import type { Repository } from '../repository.ts';

const TIMEOUT_MS = 30 * 60_000;

export interface Upload {
  readonly repository: Repository;
  /** The refs to offer, as ids by full name. A client gets only what these lead to. */
  readonly refs: ReadonlyMap<string, string>;
  readonly head: string;
  /** The body of the client's request. Without one, the refs are listed. */
  readonly request?: Uint8Array;
}

/**
 * Runs `git upload-pack` with the first version of the protocol, since the second hands out any object whose id is
 * known. Destroying the output ends git.
 */
export async function uploadPack(upload: Upload, scratch: string): Promise<Readable> {
  const { repository, refs, head, request } = upload;
  await mkdir(scratch, { recursive: true });
  const folder = await mkdtemp(join(scratch, 'view-'));
  await mkdir(join(folder, 'refs'));
  await writeFile(join(folder, 'HEAD'), `ref: ${head}\n`);
  await writeFile(join(folder, 'packed-refs'), [...refs].map(([name, id]) => `${id} ${name}\n`).join(''));

  const listing = request ? [] : ['--advertise-refs'];
  const args = ['upload-pack', '--strict', '--stateless-rpc', ...listing, folder];
  const env = { GIT_OBJECT_DIRECTORY: join(repository.gitDir, 'objects') };
  const child = startGit(['-c', 'uploadpack.allowReachableSHA1InWant=true', ...args], { env });
  const limit = setTimeout(() => child.stdout.destroy(), TIMEOUT_MS).unref();

  child.on('error', (error) => child.stdout.destroy(error));
  child.stdout.once('close', () => {
    clearTimeout(limit);
    child.kill();
    rm(folder, { recursive: true, force: true }).catch(() => undefined);
  });
  child.stderr.resume();
  child.stdin.end(request);
  return child.stdout;
}
