/** Builds the environment of a step. Of the node's own it has only PATH, and what `pass_env` names. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

import { zuulParameters } from '../../../model/builds/parameters.ts';
import type { Playbook } from '../../../model/job.ts';
import { targetOf } from '../../../model/speculation.ts';
import type { ExecutorServices } from '../services.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { hostnameOf } from '../workspace/wanted-projects.ts';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

export function searchPath(): string {
  return process.env.PATH ?? DEFAULT_PATH;
}

/** Returns the variables of every step that runs on the executor, apart from those that only suit this machine. */
export function environmentOf(
  build: PreparedBuild & Pick<ExecutorServices, 'settings'>,
): Record<string, string> {
  const { workspace, projects, settings } = build;
  const passed = Object.entries(process.env).filter(([name]) => settings.passedVariables?.includes(name));

  return {
    ...(Object.fromEntries(passed) as Record<string, string>),
    HOME: workspace.work,
    LANG: 'C.UTF-8',

    SLUICE_SRC: workspace.src,
    SLUICE_CHECKOUTS: projects.map(({ folder }) => join(workspace.src, folder)).join('\n'),
    SLUICE_RETURN: workspace.returnFile,
    SLUICE_LOGS: workspace.logs,
  };
}

/** Returns the variables of a step's `env` that are no secrets. */
export function plainVariablesOf({ env = {} }: Playbook): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (typeof value === 'string' ? [[name, value]] : [])),
  );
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
