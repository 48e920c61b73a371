/** What a build is given, as Zuul v2 gave it. */
import { zuulRefOf, type SubmitBuild } from '../../../model/gearman.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { projectOf, type Subject } from '../../../model/speculation.ts';
import type { BuildContext } from '../../../model/work/executor.ts';

const SHORT_LENGTH = 7;

export function parametersOf(
  { attempt, voting, context }: SubmitBuild,
  job: string,
  zuulUrl: string,
): JsonObject {
  const { subject, pipeline } = context;
  const basePath = basePathOf(subject);

  return {
    ZUUL_UUID: attempt,
    ZUUL_PROJECT: projectOf(subject).project,
    ZUUL_PIPELINE: pipeline,
    ZUUL_URL: zuulUrl,
    ZUUL_VOTING: voting ? '1' : '0',
    ...subjectParameters(context),
    BASE_LOG_PATH: basePath,
    LOG_PATH: [basePath, pipeline, job, attempt.slice(0, SHORT_LENGTH)].join('/'),
  };
}

function subjectParameters({ subject, ahead, buildset, merge }: BuildContext): JsonObject {
  if (subject.kind === 'ref') {
    const { ref, oldCommit, newCommit } = subject.update;
    return {
      ...{
        ZUUL_REF: ref,
        ZUUL_REFNAME: ref,
        ZUUL_COMMIT: newCommit,
        ZUUL_OLDREV: oldCommit,
        ZUUL_NEWREV: newCommit,
      },
      ...{
        ZUUL_SHORT_OLDREV: oldCommit.slice(0, SHORT_LENGTH),
        ZUUL_SHORT_NEWREV: newCommit.slice(0, SHORT_LENGTH),
      },
    };
  }

  const { change } = subject;
  const all = [...ahead, change];
  return {
    ZUUL_REF: zuulRefOf(buildset, change.branch),
    ZUUL_COMMIT: merge?.commit ?? change.commit,
    ZUUL_BRANCH: change.branch,
    ZUUL_CHANGE: String(change.number),
    ZUUL_PATCHSET: String(change.patchset),
    ZUUL_CHANGE_IDS: all.map(({ number, patchset }) => `${number},${patchset}`).join(' '),
    ZUUL_CHANGES: all.map(({ project, branch, ref }) => `${project}:${branch}:${ref}`).join('^'),
  };
}

function basePathOf(subject: Subject): string {
  if (subject.kind === 'ref') return `${subject.update.newCommit.slice(0, 2)}/${subject.update.newCommit}`;

  const { number, patchset } = subject.change;
  return `${String(number).slice(-2)}/${number}/${patchset}`;
}

/** The attributes of v2's change or ref, which parameter functions and patterns for addresses read. */
export function changeAttributes(subject: Subject): Record<string, string> {
  const { project } = projectOf(subject);
  if (subject.kind === 'ref') {
    const { ref, oldCommit: oldrev, newCommit: newrev } = subject.update;
    return { project, ref, oldrev, newrev };
  }

  const { branch, number, patchset, ref: refspec, url = '', state } = subject.change;
  const status = state === 'open' ? 'NEW' : state.toUpperCase();
  return { project, branch, number: String(number), patchset: String(patchset), refspec, url, status };
}

/** What `parameters.py` makes its `item` and `job` from. */
export function argumentsOf(
  { voting, context }: SubmitBuild,
  job: RunnableJob,
  name: string,
  files: readonly string[],
): JsonObject {
  const { subject, pipeline, buildset, merge } = context;
  const ofChange = subject.kind === 'change' && {
    files: ['/COMMIT_MSG', ...files],
    owner: { name: subject.change.author },
  };

  return {
    change: { ...changeAttributes(subject), ...ofChange },
    ...{
      pipeline,
      base_path: basePathOf(subject),
      build_set: { ref: `Z${buildset}`, commit: merge?.commit ?? null },
    },
    job: { name, voting, tags: [...(job.tags ?? [])] },
  };
}
