/** Implements `sluice run`: runs one job on the working copy, with the same freezer and executor that a site uses. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

import type { ProjectSettings } from '../../config/tenant/settings.ts';
import { checkGit } from '../../git/process/command.ts';
import { isRefName } from '../../git/refs/names.ts';
import { Repository } from '../../git/repository.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import { removeTree } from '../../workers/executor/workspace/workspace.ts';
import { userGit, withGitContext } from '../local/git.ts';
import { withSite, type OfflineSite, type SiteOptions } from '../offline/site.ts';
import { chooseTenant } from '../offline/target.ts';
import { EXIT_FAILED, UsageError, userName } from '../program.ts';
import { readVariables } from './local-job.ts';
import { runPlan, type PlanOptions } from './run-plan.ts';
import { branchFor, freezeLocally, projectIn } from './select-job.ts';
import { takeSnapshot, type WorkingCopyCommit } from './snapshot.ts';
import { reposIn, writeStandaloneSite } from './standalone-site.ts';

export interface RunJobOptions extends Partial<SiteOptions>, PlanOptions {
  readonly project?: string;
  readonly pipeline?: string;
  readonly branch?: string;
  readonly env?: readonly string[];
}

/** A snapshot of the working copy, presented as a branch of one of the site's projects. */
interface WorkingCopy extends WorkingCopyCommit {
  readonly project: ProjectSettings;
  readonly branch: string;
}

export async function run(job: string, options: RunJobOptions): Promise<void> {
  if (options.config === undefined && (options.mirror ?? options.tenant) !== undefined)
    throw new UsageError('--mirror and --tenant go with a site file. Give it with -c.');
  if (options.branch !== undefined && !isRefName(`refs/heads/${options.branch}`))
    throw new UsageError(`"${options.branch}" cannot be the name of a branch.`);

  const variables = readVariables(options.env);

  await checkGit();
  const top = await userGit('rev-parse', '--show-toplevel').catch(
    withGitContext('Run this in a clone of the project.'),
  );
  const folder = mkdtempSync(join(tmpdir(), 'sluice-run-'));

  try {
    const { result, exitStatus } = await withWorkingCopy(top, folder, options, async (offline, copy) => {
      const tenant = chooseTenant(offline, options);
      const plan = freezeLocally(await offline.load(tenant), { ...copy, job, pipeline: options.pipeline });
      const context = contextOf(copy, tenant.name, plan.pipeline);
      return runPlan({ offline, tenant, context, folder, variables, options }, plan);
    });
    if (result !== 'SUCCESS') process.exitCode = exitStatus ?? EXIT_FAILED;
  } finally {
    await removeTree(folder);
  }
}

async function withWorkingCopy<Result>(
  top: string,
  folder: string,
  options: RunJobOptions,
  use: (offline: OfflineSite, copy: WorkingCopy) => Promise<Result>,
): Promise<Result> {
  const { config } = options;

  if (config === undefined) {
    const name = options.project ?? basename(top).replace(/[^\w-]+/g, '-');
    if (!/^\w[\w.-]*(\/\w[\w.-]*)*$/.test(name))
      throw new UsageError(`"${name}" cannot name a project. Give another with --project.`);

    const branch = options.branch ?? (await branchFor([]));
    const snapshot = await takeSnapshot(top, join(reposIn(folder), `${name}.git`), branch);
    return withSite({ config: await writeStandaloneSite(folder, name) }, async (offline) => {
      const project = await projectIn(chooseTenant(offline, options), top, name);
      return use(offline, { ...snapshot, branch, project });
    });
  }

  return withSite({ ...options, config }, async (offline) => {
    const project = await projectIn(chooseTenant(offline, options), top, options.project);
    const known = await offline.mirror.branches(project).catch(() => undefined);
    const branches = known?.tips.size ? [known.defaultBranch, ...known.tips.keys()] : [];
    const branch = options.branch ?? (await branchFor(branches));

    const path = join(folder, 'copy.git');
    const snapshot = await takeSnapshot(top, path, branch);
    offline.mirror.replace(project, Repository.open(path));
    return use(offline, { ...snapshot, project, branch });
  });
}

/** The job sees the working copy as the change 1, patchset 1. */
function contextOf(copy: WorkingCopy, tenant: string, pipeline: string): BuildContext {
  const { connection, project } = copy.project;
  const { branch, commit, base } = copy;
  const tip = { connection, project, branch, commit };
  const change = {
    ...tip,
    label: `the working copy of ${project}`,
    subject: 'The working copy',
    author: userName(),
    number: 1,
    patchset: 1,
    ref: `refs/heads/${branch}`,
    dependsOn: [],
    facts: {},
  };

  return {
    tenant,
    pipeline,
    buildset: 'local',
    event: 'local',
    ahead: [],
    future: [tip],
    subject: { kind: 'change', change: { ...change, state: 'open' } },
    merge: { ...tip, base, tree: '' },
  };
}
