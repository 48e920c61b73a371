/**
 * A fork keeps its own Git LFS files, and a push brings only their pointers. When a forge is offered a file that it has
 * in a fork, it links that to the project or asks for an upload. The latter means that the file would be missing.
 */
import { z } from 'zod';

import { diffTrees } from '../../../git/diff.ts';
import { readPointer } from '../../../git/lfs/pointers.ts';
import { ObjectTooLargeError } from '../../../git/objects/object.ts';
import { basicAuthorization } from '../../../git/remote/remote.ts';
import type { Repository } from '../../../git/repository.ts';
import type { Merge } from '../../../model/speculation.ts';
import { errorFor } from '../../remote/requests/errors.ts';
import { parseReply } from '../../remote/requests/http.ts';
import type { Pusher } from './forge.ts';

const MEDIA_TYPE = 'application/vnd.git-lfs+json';

const MAX_CONFIG_BYTES = 16 * 2 ** 10;

/** This is a limit of Git LFS's own client. */
const FILES_PER_REQUEST = 100;

/** A server without Git LFS answers so, and the files are then kept elsewhere. */
const NO_LFS = [404, 501];

const batch = z.object({
  objects: z.array(
    z.object({
      oid: z.string(),
      actions: z.object({ upload: z.unknown().optional() }).nullish(),
      error: z.unknown().optional(),
    }),
  ),
});

type LfsParts = Pick<Pusher, 'mirrors' | 'http'>;
type Addition = Pick<Merge, 'project' | 'base' | 'commit'>;

interface Pointer {
  readonly path: string;
  readonly oid: string;
  readonly size: number;
}

/** Returns the path of a file that the merge adds and that the project cannot get, if there is one. */
export async function findMissingLargeFile(pusher: LfsParts, merge: Addition): Promise<string | undefined> {
  const repository = await pusher.mirrors.repository(merge.project);

  // A commit that the mirror lacks is not pushed.
  if (!(await repository.peel(merge.commit)) || (await keepsFilesElsewhere(repository, merge.commit)))
    return undefined;

  const pointers = await addedPointers(repository, merge);
  while (pointers.length > 0) {
    const missing = await offer(pusher, merge.project, pointers.splice(0, FILES_PER_REQUEST));
    if (missing) return missing.path;
  }
  return undefined;
}

async function addedPointers(repository: Repository, { base, commit }: Addition): Promise<Pointer[]> {
  const [before, after] = [await repository.commit(base), await repository.commit(commit)];
  const pointers: Pointer[] = [];

  for (const { path, after: entry } of await diffTrees(repository, before.tree, after.tree)) {
    const pointer = entry?.type === 'file' && (await readPointer(repository, entry.id));
    if (pointer) pointers.push({ path, ...pointer });
  }
  return pointers;
}

/** An `.lfsconfig` that names another server says that the project keeps its files there. So may one too long to read. */
async function keepsFilesElsewhere(repository: Repository, commit: string): Promise<boolean> {
  try {
    const config = await repository.file(commit, '.lfsconfig', MAX_CONFIG_BYTES);
    return /^[^#;\n]*\b(lfs)?(push)?url\s*=/im.test(config?.toString() ?? '');
  } catch (error) {
    if (error instanceof ObjectTooLargeError) return true;
    throw error;
  }
}

async function offer(
  { mirrors, http }: LfsParts,
  project: string,
  pointers: readonly Pointer[],
): Promise<Pointer | undefined> {
  const { url, credentials, credentialName = 'api_token' } = await mirrors.remoteOf(project);

  const reply = await http.fetch(`${url}/info/lfs/objects/batch`, {
    method: 'POST',
    headers: {
      accept: MEDIA_TYPE,
      'content-type': MEDIA_TYPE,
      ...(credentials && { authorization: basicAuthorization(credentials) }),
    },
    body: JSON.stringify({ operation: 'upload', objects: pointers.map(({ oid, size }) => ({ oid, size })) }),
  });

  const request = `POST to the Git LFS of ${project}`;
  if (NO_LFS.includes(reply.status)) return undefined;
  if (!reply.ok) throw errorFor(request, reply, await reply.text(), credentialName);

  const { objects } = parseReply(request, batch, await reply.json().catch(() => 'no JSON'));
  const present = new Set(
    objects.filter(({ actions, error }) => !actions?.upload && !error).map(({ oid }) => oid),
  );
  return pointers.find(({ oid }) => !present.has(oid));
}
