/** Makes the parameters of a build, as Zuul v2 gave them to its workers. */
import { SHORT_ID_LENGTH, zuulParameters } from '../../../model/builds/parameters.ts';
import type { GearmanJob, RunnableJob } from '../../../model/job.ts';
import { projectOf, type Subject } from '../../../model/speculation.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { SubmitBuild } from '../messages.ts';

export interface PreparedSubmission {
  readonly request: SubmitBuild;
  readonly job: RunnableJob & { readonly gearman: GearmanJob };
  readonly parameters: JsonObject;
}

export function parametersOf(request: SubmitBuild, job: string, zuulUrl: string): JsonObject {
  const { subject, pipeline, buildset } = request.context;
  const basePath = basePathOf(subject);

  return {
    ...zuulParameters(request, buildset),
    ...subjectParameters(request.context),
    ZUUL_URL: zuulUrl,
    BASE_LOG_PATH: basePath,
    LOG_PATH: [basePath, pipeline, job, request.attempt.slice(0, SHORT_ID_LENGTH)].join('/'),
  };
}

function subjectParameters({ subject, ahead, merge }: BuildContext): JsonObject {
  if (subject.kind === 'ref')
    return { ZUUL_REFNAME: subject.update.ref, ZUUL_COMMIT: subject.update.newCommit };

  const changes = [...ahead, subject.change].map(({ project, branch, ref }) => `${project}:${branch}:${ref}`);
  return { ZUUL_COMMIT: merge?.commit ?? subject.change.commit, ZUUL_CHANGES: changes.join('^') };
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
export function argumentsOf({ request, job }: PreparedSubmission, files: readonly string[]): JsonObject {
  const { subject, pipeline, buildset, merge } = request.context;
  const ofChange = subject.kind === 'change' && {
    files: ['/COMMIT_MSG', ...files],
    owner: { name: subject.change.author },
  };

  return {
    change: { ...changeAttributes(subject), ...ofChange },
    pipeline,
    base_path: basePathOf(subject),
    build_set: { ref: `Z${buildset}`, commit: merge?.commit ?? null },
    job: { name: job.gearman.name, voting: request.voting, tags: [...(job.tags ?? [])] },
  };
}
