import { join } from 'node:path';

import type { Mirrors } from '../../git/mirror.ts';
import { BRANCHES } from '../../git/refs.ts';
import type { Source, SourceOptions } from '../source.ts';
import type { Patience } from './patience.ts';

/** Where a connection keeps what it can fetch again, such as its mirrors. */
export function folderOf({ stateDir, connection }: SourceOptions): string {
  return join(stateDir, 'connections', encodeURIComponent(connection.name).replaceAll('.', '%2E'));
}

/** The methods of a source that git alone answers. `defaultBranchOf` tries once. */
export function mirroredProjects(
  mirrors: Mirrors,
  patience: Patience,
  defaultBranchOf: (project: string) => Promise<string | undefined>,
): Pick<Source, 'branches' | 'tip' | 'repository'> {
  return {
    branches: (project) =>
      patience.run(async () => {
        const tips = (await mirrors.refresh(project)).branches();
        const named = await defaultBranchOf(project);
        const existing = [named, 'main', 'master', ...[...tips.keys()].sort()].find(
          (branch) => branch !== undefined && tips.has(branch),
        );
        return { defaultBranch: existing ?? named ?? 'master', tips };
      }),

    tip: (project, branch) =>
      patience.run(async () => (await mirrors.refresh(project)).ref(BRANCHES + branch)),

    repository: (project, commits) => patience.run(() => mirrors.repository(project, commits)),
  };
}
