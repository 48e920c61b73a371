/** Builds the environment of a step. Only PATH is taken from the node's own environment. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

import { zuulParameters } from '../../../model/builds/parameters.ts';
import { targetOf } from '../../../model/speculation.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { hostnameOf } from '../workspace/wanted-projects.ts';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

export function searchPath(): string {
  return process.env.PATH ?? DEFAULT_PATH;
}

/** Returns the variables of every step that runs on the executor. */
export function environmentOf({ workspace, projects }: PreparedBuild): Record<string, string> {
  return {
    PATH: searchPath(),
    HOME: workspace.work,
    TMPDIR: workspace.tmp,
    LANG: 'C.UTF-8',

    SLUICE_SRC: workspace.src,
    SLUICE_CHECKOUTS: projects.map(({ folder }) => join(workspace.src, folder)).join('\n'),
    SLUICE_RETURN: workspace.returnFile,
    SLUICE_LOGS: workspace.logs,
  };
}

/** Returns the further variables that a script gets, wherever it runs. */
export function parametersOf({ request, job, workspace, projects }: PreparedBuild): Record<string, string> {
  const { branch } = targetOf(request.context.subject);

  return {
    CI: 'true',
    ...zuulParameters(request, request.attempt),
    ...(branch !== undefined && { ZUUL_BRANCH: branch }),
    ZUUL_COMMIT: projects[0].commit,
    // With this, `git fetch $ZUUL_URL/$ZUUL_PROJECT $ZUUL_REF` gets what is under test.
    ZUUL_URL: pathToFileURL(join(workspace.src, hostnameOf(job.project))).href,
  };
}
