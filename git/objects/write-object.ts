import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { deflateSync } from 'node:zlib';

import type { PromiseFsClient } from 'isomorphic-git';

import { codeOf } from '../../model/faults/errors.ts';
import { readText, syncFile } from '../files.ts';
import { isomorphicGit } from '../isomorphic-git.ts';
import type { GitObject } from './object.ts';
import { loosePath } from './read-object.ts';

/** Setting zlib up for its largest window takes longer than to compress a tree or a commit. */
const QUICK = { level: 1, memLevel: 4, windowBits: 12, chunkSize: 2048 };

/** Turns the permissions that the umask gave into those that the repository asks for. */
type Sharing = (mode: number) => number;

/** Makes a function that writes loose objects so that no reader, crash or power cut ever finds half an object. */
export function objectWriter(gitDir: string): (object: GitObject) => Promise<string> {
  const client = atomicFileSystem(gitDir);

  return async ({ type, content }) => {
    const wrapped = Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]);
    const id = createHash('sha1').update(wrapped).digest('hex');
    if (freshen(loosePath(gitDir, id))) return id;

    // isomorphic-git would hash and compress through web streams, which takes longer than this whole write.
    const object = deflateSync(wrapped, QUICK);
    const git = await isomorphicGit();
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- the only call that takes deflated bytes
    return git.writeObject({ fs: client, gitdir: gitDir, format: 'deflated', oid: id, object });
  };
}

/** Returns true if the object exists, and then updates its file's time, so that `git gc` spares it. */
function freshen(path: string): boolean {
  // git itself does not sync loose objects, so a power cut can have left an empty one.
  if (!fs.statSync(path, { throwIfNoEntry: false })?.size) return false;
  try {
    fs.utimesSync(path, new Date(), new Date());
    return true;
  } catch {
    // The file is another user's, so it can only be replaced.
    return false;
  }
}

/** What isomorphic-git sees of a repository. With Node's own file system it would write in place, and never sync. */
function atomicFileSystem(gitDir: string): PromiseFsClient {
  const absent = Object.assign(new Error('Not there.'), { code: 'ENOENT' });
  const folder = { isDirectory: () => true };

  const client: PromiseFsClient = {
    promises: {
      ...fs.promises,
      // isomorphic-git also calls this with no path, to see whether it returns a promise.
      readFile: (path?: string) => Promise.resolve(path).then((file) => file && readText(file)),
      // isomorphic-git asks about the git folder, and about the object, which `freshen` has found absent or empty.
      stat: (path: string) => (path === gitDir ? Promise.resolve(folder) : Promise.reject(absent)),
      // `writeFile` makes the one folder that can be missing.
      mkdir: () => Promise.resolve(),
      writeFile: async (path: string, bytes: Uint8Array) =>
        writeAtomically(path, bytes, await readSharing(client, gitDir)),
    },
  };
  return client;
}

async function writeAtomically(path: string, bytes: Uint8Array, share: Sharing | undefined): Promise<void> {
  makeFolder(dirname(path), share);

  // With this prefix, `git gc` removes what a crash leaves behind, and `git fsck` ignores it.
  const temporary = `${dirname(path)}/tmp_obj_${randomBytes(6).toString('hex')}`;
  const file = fs.openSync(temporary, 'wx', 0o444);
  try {
    fs.writeFileSync(file, bytes);
    if (share) fs.fchmodSync(file, share(fs.fstatSync(file).mode) & 0o444);
    await syncFile(file);
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  } finally {
    fs.closeSync(file);
  }
}

function makeFolder(path: string, share: Sharing | undefined): void {
  if (fs.existsSync(path)) return;
  try {
    fs.mkdirSync(path);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    throw error;
  }
  if (!share) return;

  // Whoever may read a folder may enter it, and new files take the folder's group.
  const mode = share(fs.statSync(path).mode) & 0o777;
  fs.chmodSync(path, mode | ((mode & 0o444) >> 2) | (mode & 0o060 ? 0o2000 : 0));
}

async function readSharing(client: PromiseFsClient, gitdir: string): Promise<Sharing | undefined> {
  const { getConfig } = await isomorphicGit();
  const setting: unknown = await getConfig({ fs: client, gitdir, path: 'core.sharedRepository' });
  const value = typeof setting === 'string' ? setting.toLowerCase() : 'umask';

  if (/^(group|true|yes|on|0*1)$/.test(value)) return (mode) => mode | 0o660;
  if (/^(all|world|everybody|0*2)$/.test(value)) return (mode) => mode | 0o664;
  if (/^0?[67][0-7]{2}$/.test(value)) return () => parseInt(value, 8) & 0o666;
  return undefined;
}
