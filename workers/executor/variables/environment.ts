/** Builds the environment of a step. Only PATH is taken from the node's own environment. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

import type { PreparedBuild } from '../workspace/prepare.ts';
import { branchOf, speculativeRef } from '../workspace/project-state.ts';
import { hostnameOf } from '../workspace/wanted-projects.ts';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';
const SHORT_ID_LENGTH = 7;
/** Linux refuses a variable of 128 KiB, so `ZUUL_CHANGE_IDS` lists only this many of the nearest changes. */
const MAX_CHANGE_IDS = 5000;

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
export function parametersOf(build: PreparedBuild): Record<string, string> {
  const { request, job, workspace, projects } = build;

  return {
    CI: 'true',
    ZUUL_UUID: request.attempt,
    ZUUL_PIPELINE: request.context.pipeline,
    ZUUL_PROJECT: job.project.project,
    ZUUL_COMMIT: projects[0].commit,
    ZUUL_VOTING: request.voting ? '1' : '0',
    // With this, `git fetch $ZUUL_URL/$ZUUL_PROJECT $ZUUL_REF` gets what is under test.
    ZUUL_URL: pathToFileURL(join(workspace.src, hostnameOf(job.project))).href,
    ...subjectParameters(build),
  };
}

function subjectParameters({ request: { attempt, context } }: PreparedBuild): Record<string, string> {
  const { subject, ahead } = context;

  if (subject.kind === 'change') {
    const { change } = subject;
    const changes = [...ahead, change].slice(-MAX_CHANGE_IDS);
    return {
      ZUUL_REF: speculativeRef(attempt, change.branch),
      ZUUL_BRANCH: change.branch,
      ZUUL_CHANGE: String(change.number),
      ZUUL_PATCHSET: String(change.patchset),
      ZUUL_CHANGE_IDS: changes.map(({ number, patchset }) => `${number},${patchset}`).join(' '),
    };
  }

  const { ref, oldCommit, newCommit } = subject.update;
  const branch = branchOf(subject);
  return {
    ZUUL_REF: ref,
    ...(branch !== undefined && { ZUUL_BRANCH: branch }),
    ZUUL_OLDREV: oldCommit,
    ZUUL_NEWREV: newCommit,
    ZUUL_SHORT_OLDREV: oldCommit.slice(0, SHORT_ID_LENGTH),
    ZUUL_SHORT_NEWREV: newCommit.slice(0, SHORT_ID_LENGTH),
  };
}
