/** The content of `SLUICE_VARS`. */
import { randomUUID } from 'node:crypto';

import { TAGS } from '../../git/refs.ts';
import { NO_COMMIT, type ProjectId } from '../../model/change.ts';
import type { RunnableJob } from '../../model/job.ts';
import type { JsonObject } from '../../model/json.ts';
import { mergeDeep } from '../../model/returned.ts';
import type { Subject } from '../../model/speculation.ts';
import type { Build } from './build.ts';
import { branchOf } from './project-state.ts';
import { folderOf, hostnameOf, isSame, shortNameOf, type WantedProject } from './wanted-projects.ts';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

/** From the weakest: what the job inherits, its `vars`, its `extra-vars`, and the executor's own. */
export function variablesJson(build: Build, own: JsonObject): string {
  const { job, request } = build;
  const mark = randomUUID();

  const variables = {
    ...mergeDeep(request.inherited?.variables ?? {}, parseMarkingNumbers(job.variablesJson, mark)),
    ...parseMarkingNumbers(job.extraVariablesJson ?? '{}', mark),
    ...own,
    zuul: zuulVariables(build),
  };
  return `${JSON.stringify(variables, undefined, 2).replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1')}\n`;
}

/** Numbers pass through as marked strings, so that `1.0` and long integers stay as they were written. */
function parseMarkingNumbers(json: string, mark: string): JsonObject {
  const marked = json.replace(STRING_OR_NUMBER, (token, number: string | undefined) =>
    number === undefined ? token : `"${mark}${number}"`,
  );
  return JSON.parse(marked) as JsonObject;
}

function zuulVariables(build: Build): JsonObject {
  const { request, job, workspace } = build;
  const { context } = request;
  const item = { project: describeProject(job, job.project), ...describeSubject(context.subject) };
  const ahead = context.ahead.map((change) => ({
    project: describeKnown(build, change),
    change: String(change.number),
    patchset: String(change.patchset),
  }));

  return {
    build: request.attempt,
    buildset: context.buildset,
    event_id: context.event,
    tenant: context.tenant,
    pipeline: context.pipeline,
    job: job.name,
    jobtags: job.tags ?? [],
    voting: request.voting,
    attempts: request.number,
    timeout: job.timeoutSeconds ?? null,
    pre_timeout: job.preTimeoutSeconds ?? null,
    post_timeout: job.postTimeoutSeconds ?? null,
    ...(job.overrideCheckout !== undefined && { override_checkout: job.overrideCheckout }),
    ...item,
    items: [...ahead, item],
    projects: describeProjects(build),
    artifacts: request.inherited?.artifacts ?? [],
    executor: {
      hostname: request.executor.node,
      work_root: workspace.work,
      src_root: workspace.src,
      log_root: workspace.logs,
      result_data_file: workspace.returnFile,
    },
  };
}

function describeSubject(subject: Subject): JsonObject {
  if (subject.kind === 'change') {
    const { ref, branch, number, patchset, commit, url } = subject.change;
    const id = { change: String(number), patchset: String(patchset) };
    return { ref, branch, ...id, commit_id: commit, ...(url !== undefined && { change_url: url }) };
  }

  const { ref, oldCommit, newCommit } = subject.update;
  const branch = branchOf(subject);
  return {
    ref,
    ...(branch !== undefined && { branch }),
    ...(ref.startsWith(TAGS) && { tag: ref.slice(TAGS.length) }),
    ...(oldCommit !== NO_COMMIT && { oldrev: oldCommit }),
    ...(newCommit !== NO_COMMIT && { newrev: newCommit, commit_id: newCommit }),
  };
}

function describeProjects({ projects, job }: Build): JsonObject {
  return Object.fromEntries(
    projects.map(({ project, checkout, commit }) => {
      const required = job.requiredProjects.some((each) => isSame(each, project));
      return [project.canonicalName, { ...describeProject(job, project), required, checkout, commit }];
    }),
  );
}

function describeKnown({ job, projects }: Build, id: ProjectId): JsonObject {
  const known = projects.find(({ project }) => isSame(project, id));
  return known ? describeProject(job, known.project) : { name: id.project };
}

function describeProject(job: RunnableJob, project: WantedProject): JsonObject {
  return {
    name: project.project,
    short_name: shortNameOf(project),
    canonical_hostname: hostnameOf(project),
    canonical_name: project.canonicalName,
    src_dir: `src/${folderOf(job, project)}`,
  };
}
