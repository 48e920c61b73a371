/** Builds the variable `zuul`, which describes a build to its steps. */
import { relative } from 'node:path';

import { TAGS } from '../../../git/refs/refs.ts';
import { NO_COMMIT, type ChangeSummary } from '../../../model/change.ts';
import type { RunnableJob } from '../../../model/job.ts';
import { targetOf } from '../../../model/speculation.ts';
import type { Json, JsonObject } from '../../../model/values/json.ts';
import type { Phase } from '../steps/find-steps.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import {
  folderOf,
  hostnameOf,
  isSameProject,
  shortNameOf,
  type WantedProject,
} from '../workspace/wanted-projects.ts';

export async function zuulVariables(build: PreparedBuild): Promise<JsonObject> {
  const { request, job } = build;
  const { context } = request;

  const describeAll = (changes: readonly ChangeSummary[]) =>
    Promise.all(changes.map((change) => describeChange(build, change)));
  const own = await describeSubject(build);
  const { change_message: message } = own;

  return {
    ...describeBuild(build),
    ...describeJob(job),
    ...own,
    ...(typeof message === 'string' && { message: Buffer.from(message).toString('base64') }),
    items: [...(await describeAll(context.ahead)), own],
    buildset_refs: context.cycle ? await describeAll(context.cycle.all) : [own],
    build_refs: context.cycle ? await describeAll(context.cycle.own) : [own],
    projects: describeProjects(build),
    playbook_context: describePlaybooks(build),
  };
}

function describeBuild({ request, workspace }: PreparedBuild): JsonObject {
  const { context } = request;
  return {
    build: request.attempt,
    buildset: context.buildset,
    event_id: context.event,
    tenant: context.tenant,
    pipeline: context.pipeline,
    post_review: context.postReview ?? false,
    voting: request.voting,
    attempts: request.number,
    max_attempts: request.maxAttempts ?? request.number,
    child_jobs: context.childJobs ?? [],
    artifacts: request.inherited?.artifacts ?? [],
    resources: {},
    nodes: (request.nodeset?.nodes ?? []).map(({ name, label, access }) => {
      return { name, label, ...(access.type === 'ssh' && { host: access.host, port: access.port }) };
    }),
    executor: {
      hostname: request.executor.node,
      work_root: workspace.work,
      src_root: workspace.src,
      log_root: workspace.logs,
      result_data_file: workspace.resultsFile,
      inventory_file: workspace.inventoryFile,
    },
  };
}

function describeJob(job: RunnableJob): JsonObject {
  return {
    job: job.name,
    ...(job.matrix && { matrix: job.matrix }),
    jobtags: job.tags ?? [],
    timeout: job.timeoutSeconds ?? null,
    pre_timeout: job.preTimeoutSeconds ?? null,
    post_timeout: job.postTimeoutSeconds ?? null,
    ansible_version: job.ansibleVersion ?? null,
    workspace_checkout: job.workspaceCheckout ?? true,
    deduplicate: job.deduplicate ?? 'auto',
    ...(job.overrideCheckout !== undefined && { override_checkout: job.overrideCheckout }),
  };
}

async function describeSubject(build: PreparedBuild): Promise<JsonObject> {
  const { subject } = build.request.context;

  if (subject.kind === 'change') {
    const { ref, message, topic = null } = subject.change;
    const described = await describeChange(build, subject.change);
    return { ...described, ref, topic, ...(message !== undefined && { change_message: message }) };
  }

  const { ref, oldCommit, newCommit } = subject.update;
  const { branch } = targetOf(subject);
  return {
    project: describeProject(build.job, build.job.project),
    ref,
    ...(branch !== undefined && { branch }),
    ...(ref.startsWith(TAGS) && { tag: ref.slice(TAGS.length) }),
    ...(oldCommit !== NO_COMMIT && { oldrev: oldCommit, commit_id: oldCommit }),
    ...(newCommit !== NO_COMMIT && { newrev: newCommit, commit_id: newCommit }),
    change_url: '',
  };
}

/** The commit message is empty where the job's filters leave the change's project out of the workspace. */
async function describeChange({ job, projects }: PreparedBuild, change: ChangeSummary): Promise<JsonObject> {
  const state = projects.find(({ project }) => isSameProject(project, change));
  const commit = await state?.repository.commit(change.commit).catch(() => undefined);

  return {
    project: state
      ? describeProject(job, state.project)
      : { name: change.project, short_name: shortNameOf(change) },
    branch: change.branch,
    change: String(change.number),
    patchset: String(change.patchset),
    commit_id: change.commit,
    change_url: change.url ?? '',
    change_message: commit?.message ?? '',
  };
}

function describeProjects({ projects, job }: PreparedBuild): JsonObject {
  return Object.fromEntries(
    projects.map(({ project, checkout, commit }) => {
      const required = job.requiredProjects.some((each) => isSameProject(each, project));
      const isOverridden = [project.overrideCheckout, job.overrideCheckout].includes(checkout);
      const description = isOverridden ? 'override-checkout' : 'branch or ref';
      const state = { required, checkout, commit, checkout_description: description };
      return [project.canonicalName, { ...describeProject(job, project), ...state }];
    }),
  );
}

function describePlaybooks({ steps, workspace }: PreparedBuild): JsonObject {
  const inBuild = (path: string) => relative(workspace.root, path);
  const checkouts = steps.flatMap(({ checkout, roles }) =>
    [checkout ?? [], roles.map((role) => role.checkout)].flat(),
  );

  const listOf = (wanted: Phase): Json[] =>
    steps
      .filter(({ phase, playbook }) => phase === wanted && playbook.script === undefined)
      .map(({ path, roles }) => ({
        path: inBuild(path),
        roles: roles.map(({ name, checkout: { branch, folder } }) => {
          return { checkout: branch, link_name: name, link_target: inBuild(folder) };
        }),
      }));

  return {
    playbook_projects: Object.fromEntries(
      checkouts.map(({ folder, project, branch, commit }) => [
        inBuild(folder),
        { canonical_name: project.canonicalName, checkout: branch, commit },
      ]),
    ),
    pre_playbooks: listOf('pre-run'),
    playbooks: listOf('run'),
    post_playbooks: listOf('post-run'),
  };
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
