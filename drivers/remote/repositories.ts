import { join } from 'node:path';

import type { Mirrors } from '../../git/mirror.ts';
import { BRANCHES } from '../../git/refs.ts';
import type { Remote } from '../../git/remote.ts';
import type { Source, SourceOptions } from '../source.ts';
import type { Patience } from './patience.ts';

/** Where a connection keeps what it can fetch again, such as its mirrors. */
export function folderOf({ stateDir, connection }: SourceOptions): string {
  return join(stateDir, 'connections', encodeURIComponent(connection.name).replaceAll('.', '%2E'));
}

/** A password in the address is taken out of it, since an address is shown in errors and process lists. */
export function remoteAt(base: string, path: string): Remote {
  const url = /^https?:/.test(base) ? URL.parse(base) : null;
  const steps = base.includes('://') ? path.split('/').map(encodeURIComponent).join('/') : path;
  if (!url) return { url: `${base.replace(/\/+$/, '')}${base.endsWith(':') ? '' : '/'}${steps}` };

  const [username, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  const plain = `${url.origin}${url.pathname.replace(/\/+$/, '')}/${steps}`;
  return { url: plain, ...(username !== '' && { credentials: { username, password } }) };
}

/** The methods of a source that git alone answers. `defaultBranchOf` tries once. */
export function mirroredProjects(
  mirrors: Mirrors,
  patience: Patience,
  defaultBranchOf: (project: string) => Promise<string | undefined>,
): Pick<Source, 'branches' | 'tip' | 'repository' | 'expect'> {
  return {
    branches: (project, purpose) =>
      patience.run(async () => {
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
      patience.run(async () => (await mirrors.refresh(project)).ref(BRANCHES + branch)),

    repository: (project, commits) => patience.run(() => mirrors.repository(project, commits)),
    expect: (project, commit) => mirrors.expect(project, commit),
  };
}

function branchesAmong(refs: Record<string, string>): Map<string, string> {
  const branches = Object.entries(refs).filter(([ref]) => ref.startsWith(BRANCHES));
  return new Map(branches.map(([ref, commit]) => [ref.slice(BRANCHES.length), commit]));
}
