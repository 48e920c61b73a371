/**
 * Downloads objects with git-lfs. It runs in a repository that holds nothing but their pointers, so no `.lfsconfig`
 * of a change can tell it where to send the credential.
 */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';

import { git, GitError, runGit } from '../process/command.ts';
import { environmentFor, type GitRemote } from '../remote/remote.ts';
import { faultIn } from './faults.ts';
import { encodePointer, type Pointer } from './pointers.ts';

const BRANCH = 'wanted';

/** git-lfs watches each transfer itself, and reports its progress. This only ends one that hangs. */
const MAX_SILENCE_MS = 10 * 60_000;

/**
 * The helper reads its environment, so that the credential is in no file and no list of processes. It falls silent
 * once the credential has been refused, or git-lfs would offer it again without end.
 */
const CREDENTIAL_HELPER = `!answer() {
  if [ "$1" = erase ]; then : > "$LFS_REFUSED"; fi
  [ -e "$LFS_REFUSED" ] || printf 'username=%s\\npassword=%s\\n' "$LFS_USERNAME" "$LFS_PASSWORD"
}; answer`;

/**
 * Puts into `storage` those of the objects that the remote has. git-lfs checks each against its hash. Only one download
 * may use a storage at a time.
 *
 * @throws RemoteError if the remote does not answer, or refuses the credential.
 * @throws NoLfsServer if it has no Git LFS for the repository.
 */
export async function download(
  remote: GitRemote,
  storage: string,
  pointers: readonly Pointer[],
  signal: AbortSignal,
): Promise<void> {
  await mkdir(storage, { recursive: true });
  const gitDir = await mkdtemp(join(storage, 'request-'));

  try {
    await commitPointers(gitDir, pointers);
    const options = { gitDir, cwd: gitDir, signal, maxSilenceMs: MAX_SILENCE_MS };
    await runGit(['lfs', 'fetch', 'origin', BRANCH], {
      ...options,
      env: environmentOf(remote, storage, gitDir),
    });
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    const fault = faultIn(remote, error);
    if (fault) throw fault;
  } finally {
    // git-lfs leaves a log of each failure.
    for (const folder of [gitDir, join(storage, 'logs')]) await rm(folder, { recursive: true, force: true });
  }
}

async function commitPointers(gitDir: string, pointers: readonly Pointer[]): Promise<void> {
  const files = pointers.map((pointer) => {
    const text = encodePointer(pointer);
    return `M 100644 inline ${pointer.oid}\ndata ${text.length}\n${text.toString()}`;
  });
  const header = `commit refs/heads/${BRANCH}\ncommitter Sluice <sluice@localhost> 0 +0000\ndata 0\n`;

  await git(['init', '--quiet', '--bare', '--template=', `--initial-branch=${BRANCH}`, gitDir]);
  await git(['fast-import', '--quiet'], { gitDir, input: header + files.join('') });
}

/**
 * A server may hand out links to other hosts. git-lfs would send an extra header to those too, so the credential comes
 * from a helper that answers only for the forge.
 */
function environmentOf(
  { credentials, ...remote }: GitRemote,
  storage: string,
  scratch: string,
): Record<string, string> {
  const origin = credentials && URL.parse(remote.url)?.origin;
  const settings: [string, string][] = [
    ['remote.origin.url', remote.url],
    ['lfs.storage', storage],
    // The build is tried again, by the policy for all faults.
    ['lfs.transfer.maxRetries', '1'],
  ];
  if (origin)
    settings.push([`credential.${origin}.helper`, CREDENTIAL_HELPER], [`lfs.${origin}/.access`, 'basic']);

  return {
    ...environmentFor(remote, settings),
    ...(origin && { LFS_USERNAME: credentials.username, LFS_PASSWORD: credentials.password }),
    LFS_REFUSED: join(scratch, 'refused'),
    GIT_LFS_FORCE_PROGRESS: '1',
  };
}
