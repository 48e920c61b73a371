/** The content of `SLUICE_VARS`. */
import { randomUUID } from 'node:crypto';

import { TAGS } from '../../git/refs.ts';
import { NO_COMMIT, type ProjectId } from '../../model/change.ts';
import type { JsonObject } from '../../model/json.ts';
import { mergeDeep } from '../../model/returned.ts';
import type { Subject } from '../../model/speculation.ts';
import type { Build } from './build.ts';
import { branchOf, hostnameOf, isSame, type WantedProject } from './projects.ts';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

/** The job's own variables win over inherited ones, and nothing overrides `zuul` or the extra ones. */
export function variablesJson(build: Build, extra: JsonObject = {}): string {
  // Numbers pass through as marked strings, so that `1.0` and long integers stay as they were written.
  const mark = randomUUID();
  const marked = build.job.variablesJson.replace(STRING_OR_NUMBER, (token, number: string | undefined) =>
    number === undefined ? token : `"${mark}${number}"`,
  );

  const variables = mergeDeep(build.request.inherited?.variables ?? {}, JSON.parse(marked) as JsonObject);
  const text = JSON.stringify({ ...variables, ...extra, zuul: zuulVariables(build) }, undefined, 2);
  return `${text.replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1')}\n`;
}

function zuulVariables(build: Build): JsonObject {
  const { request, job, workspace } = build;
  const { context } = request;
  const item = { project: describeProject(job.project), ...describeSubject(context.subject) };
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
    voting: request.voting,
    attempts: request.number,
    timeout: job.timeoutSeconds ?? null,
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
      return [project.canonicalName, { ...describeProject(project), required, checkout, commit }];
    }),
  );
}

function describeKnown({ projects }: Build, id: ProjectId): JsonObject {
  const known = projects.find(({ project }) => isSame(project, id));
  return known ? describeProject(known.project) : { name: id.project };
}

function describeProject(project: WantedProject): JsonObject {
  return {
    name: project.project,
    short_name: project.project.slice(project.project.lastIndexOf('/') + 1),
    canonical_hostname: hostnameOf(project),
    canonical_name: project.canonicalName,
    src_dir: `src/${project.canonicalName}`,
  };
}
