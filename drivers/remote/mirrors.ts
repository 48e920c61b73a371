import { join } from 'node:path';

import type { GitHttpClient } from '../../git/refs/list-refs.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import { Mirrors } from '../../git/remote/mirror.ts';
import { DEFAULT_SILENCE_SECONDS, type GitRemote } from '../../git/remote/remote.ts';
import type { Source, SourceOptions } from '../source.ts';
import { largeFilesOf } from './large-files.ts';
import type { ServerLink } from './requests/link.ts';
import { numberSetting } from './settings.ts';

/** Creates a connection's mirrors. `remoteOf` is called before each fetch, so it can return a token that expires. */
export function mirrorsOf(
  { stateDir, connection }: SourceOptions,
  remoteOf: (project: string) => GitRemote | Promise<GitRemote>,
  http?: GitHttpClient,
): Mirrors {
  const name = encodeURIComponent(connection.name).replaceAll('.', '%2E');
  const folder = join(stateDir, 'connections', name, 'git');
  const maxSilenceMs =
    1000 * (numberSetting(connection, 'git_timeout', DEFAULT_SILENCE_SECONDS) || DEFAULT_SILENCE_SECONDS);

  return new Mirrors(folder, async (project) => ({ ...(await remoteOf(project)), maxSilenceMs }), http);
}

/** Builds a project's remote. A password is moved out of the URL, since URLs show up in errors and process lists. */
export function remoteAt(base: string, path: string): GitRemote {
  const url = /^https?:/.test(base) ? URL.parse(base) : null;
  const steps = base.includes('://') ? path.split('/').map(encodeURIComponent).join('/') : path;
  if (!url) return { url: `${base.replace(/\/+$/, '')}${base.endsWith(':') ? '' : '/'}${steps}` };

  const [username, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  const plain = `${url.origin}${url.pathname.replace(/\/+$/, '')}/${steps}`;
  return { url: plain, ...(username !== '' && { credentials: { username, password } }) };
}

export type MirroredProjects = Pick<
  Source,
  'branches' | 'tip' | 'repository' | 'addressOf' | 'largeFiles' | 'expect' | 'outage' | 'close'
>;

/** Returns the methods of a source that need only git. Closing it closes the link, the mirrors and `http`. */
export function mirroredProjects(
  mirrors: Mirrors,
  link: ServerLink,
  defaultBranchOf: (project: string) => Promise<string | undefined>,
  http?: { close(): Promise<void> },
): MirroredProjects {
  return {
    branches: (project, purpose) =>
      link.attempt({ name: 'branches', project }, async () => {
        const tips = purpose
          ? branchesAmong(await mirrors.listRefs(project))
          : (await mirrors.refresh(project)).branches();
        const named = await defaultBranchOf(project);
        const existing = [named, 'main', 'master', ...[...tips.keys()].sort()].find(
          (branch) => branch !== undefined && tips.has(branch),
        );
        return { defaultBranch: existing ?? named ?? 'master', tips };
      }),

    tip: (project, branch) =>
      link.attempt({ name: 'tip', project }, async () =>
        (await mirrors.refresh(project)).ref(BRANCHES + branch),
      ),

    repository: (project, commits) =>
      link.attempt({ name: 'repository', project }, () => mirrors.repository(project, commits)),
    addressOf: async (project) => (await mirrors.remoteOf(project)).url,
    largeFiles: largeFilesOf(mirrors),
    expect: (project, commit) => mirrors.expect(project, commit),
    outage: () => link.outage,

    async close() {
      link.close();
      await Promise.all([http?.close(), mirrors.close()]);
    },
  };
}

function branchesAmong(refs: Record<string, string>): Map<string, string> {
  const branches = Object.entries(refs).filter(([ref]) => ref.startsWith(BRANCHES));
  return new Map(branches.map(([ref, commit]) => [ref.slice(BRANCHES.length), commit]));
}
