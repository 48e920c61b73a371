/** Fetches a submodule from outside the tenant: over HTTPS alone, with no credential, and in the sandbox. */
import { mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';

import { git, GitError } from '../../../git/process/command.ts';
import { environmentFor, explained, isRefusedCommit, RemoteError } from '../../../git/remote/remote.ts';
import { Repository } from '../../../git/repository.ts';
import { FOR_WORKING_COPY } from '../../../git/submodules/carried.ts';
import type { Submodule } from '../../../git/submodules/gitmodules.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { ClassedError } from '../../../model/faults/failure.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { ExecutorServices } from '../services.ts';
import { watchDisk } from '../workspace/disk-limit.ts';
import type { Workspace } from '../workspace/workspace.ts';
import { avoidingOwnPorts } from './own-ports.ts';
import { isReached } from './pins.ts';

const BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/** A host that sends a byte now and then would otherwise hold its build for ever. */
export const MAX_FETCH_MS = 30 * 60_000;

/** These variables name the certificates that the node trusts, which the sandbox must show. */
const CERTIFICATE_PATHS = /^(SSL_CERT_(FILE|DIR)|GIT_SSL_CA(INFO|PATH))$/;

/** A home folder may have a `.netrc`. */
const WITHHELD = /^(HOME|SSH_AUTH_SOCK)$/i;

export interface PublicFetch {
  readonly services: Pick<ExecutorServices, 'wrapper' | 'limits'>;
  readonly job: Pick<RunnableJob, 'network'>;
  readonly workspace: Workspace;
  readonly signal: AbortSignal;
}

/** The repository lies in the build's folder, where no step can write, and is removed with it. */
export async function fetchPublic(
  build: PublicFetch,
  url: string,
  { path, pin }: Submodule,
  isLanding: boolean,
): Promise<Repository> {
  const parent = join(build.workspace.root, 'submodules');
  mkdirSync(parent, { recursive: true });
  const gitDir = join(mkdtempSync(join(parent, 'public-')), 'repository.git');
  await git(['init', '--quiet', '--bare', '--template=', gitDir]);

  const repository = Repository.open(gitDir);
  const fetch = (refspecs: readonly string[]) =>
    fetchInto(build, gitDir, url, refspecs).catch((error: unknown) => {
      if (!isRefusedCommit(error)) throw explain(error, url, path);
    });

  await fetch(BRANCHES_AND_TAGS);
  if (!(await repository.peel(pin))) await fetch([pin]);

  const pinned = `The submodule ${path} is pinned to ${pin}`;
  if ((await repository.peel(pin)) !== pin)
    throw new UserError(`${pinned}, and ${url} has no such commit. Push it there, or pin another.`);
  if (isLanding && !(await isReached(repository, pin, [...repository.refs().values()])))
    throw new UserError(
      `${pinned}, which is in no branch or tag of ${url}. Pin a commit that has merged there.`,
    );
  return repository;
}

async function fetchInto(
  { services, job, workspace, signal }: PublicFetch,
  gitDir: string,
  url: string,
  refspecs: readonly string[],
): Promise<void> {
  const settings = job.network ? await avoidingOwnPorts(url) : [];
  const variables = Object.entries(environmentFor({ url }, settings)).filter(
    ([name]) => !WITHHELD.test(name),
  );
  const env = { ...Object.fromEntries(variables), GIT_ALLOW_PROTOCOL: 'https' };
  const readOnly = variables.flatMap(([name, value]) => (CERTIFICATE_PATHS.test(name) && value ? value : []));
  const confinement = {
    readOnly,
    writable: [gitDir],
    scratch: join(gitDir, '..'),
    home: '/tmp',
    cwd: gitDir,
  };

  const limit = new AbortController();
  const stop = (reason: string) => limit.abort(new UserError(reason));
  const endWatch = watchDisk(workspace.root, services.limits.diskBytes, () =>
    stop(`${url} does not fit into the disk_limit_per_job. Raise that, or add it to the tenant.`),
  );
  const timer = setTimeout(
    () =>
      stop(
        `Fetching ${url} took more than ${MAX_FETCH_MS / 60_000} minutes. Add it to the tenant, where it is kept.`,
      ),
    MAX_FETCH_MS,
  );

  try {
    await git(['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--', url, ...refspecs], {
      gitDir,
      env,
      signal: AbortSignal.any([signal, limit.signal]),
      wrap: (command) => services.wrapper.wrap(command, confinement),
    });
  } catch (error) {
    limit.signal.throwIfAborted();
    throw error;
  } finally {
    clearTimeout(timer);
    endWatch();
  }
}

function explain(error: unknown, url: string, path: string): unknown {
  if (!(error instanceof GitError)) return error;

  const cause = `The submodule ${path} cannot be fetched from ${url}.`;
  const known = explained({ url }, error);
  if (known instanceof RemoteError && known.fault !== 'unreachable') {
    return new UserError(
      `${cause} It is no project of this tenant, so it is fetched with no credential. ` +
        `Correct its url, or add it to the tenant. ${FOR_WORKING_COPY}`,
    );
  }

  // A change can name a host that will never answer, and must not hold its queue for as long as an outage may.
  const remedy = 'Check its url, and that the executor can reach the host.';
  return new ClassedError({ kind: 'unclear', reason: `${cause} ${remedy} ${known.message}` });
}
