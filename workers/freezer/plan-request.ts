/** Gathers from git and the blobs all that the planner needs to know about one change or ref. */
import type { TestedRef } from '../../config/layout/branch-rules.ts';
import { isDynamicBranch } from '../../config/tenant/branches.ts';
import { touchesConfiguration } from '../../config/tenant/paths.ts';
import { NO_COMMIT, updatedBranch, type RefUpdate } from '../../model/change.ts';
import { commitOf, overlay, projectOf, type FutureBranch } from '../../model/speculation.ts';
import type { Freeze } from '../../model/work/freezer.ts';
import { branchesContaining } from './containing-branches.ts';
import type { DependencyEdit, PlanRequest } from './planning/planner.ts';
import type { FreezerServices } from './services.ts';
import type { Forges } from './snapshots/read-projects.ts';
import type { IndexedProject } from './snapshots/snapshots.ts';

/** Resolves to undefined for a project that the tenant does not have. */
export async function planRequestFor(
  { watched, blobs, snapshots }: FreezerServices,
  request: Freeze,
): Promise<PlanRequest | undefined> {
  const { tenant, layout: id, pipeline, subject, future, base } = request;
  const open = await snapshots.open(id);
  const member = open.member(projectOf(subject));
  if (!member) return undefined;

  const common = { pipeline, project: member.index, lostJobs: open.snapshot.lostJobs };
  if (subject.kind === 'ref') {
    const branches = [...dynamicTip(member, subject.update, request), ...future];
    const overrides = await snapshots.overrides(open, branches);
    const aim = await aimOf(watched.forges, member, subject.update);
    return { ...common, layout: { tenant, id, overrides }, aim };
  }

  const { connection, project, branch } = subject.change;
  const list = request.files;
  const files = list && ('blob' in list ? await blobs.get<string[]>(list.blob) : list);
  const overrides = await snapshots.overrides(open, future);

  const dependencies: DependencyEdit[] = [];
  for (const dependency of request.dependencies ?? []) {
    const before = await snapshots.overrides(open, overlay(future, dependency.before));
    const after = await snapshots.overrides(open, overlay(future, dependency.after));
    dependencies.push({ label: dependency.label, before, after });
  }

  const planRequest = { ...common, layout: { tenant, id, overrides }, aim: { branch }, files, dependencies };
  if (files && !touchesConfiguration(member.settings, files)) return planRequest;

  // Without a base, every difference of the branch from the layout is attributed to the change.
  const atBase = base === undefined ? [] : [{ connection, project, branch, commit: base }];
  const own = await snapshots.overrides(open, atBase);
  const others = overrides.filter((each) => each.project !== member.index || each.branch !== branch);
  return { ...planRequest, before: [...others, ...own] };
}

/** No layout holds a dynamic branch, so the configuration at its new commit decides what runs on it. */
function dynamicTip({ settings }: IndexedProject, update: RefUpdate, { future }: Freeze): FutureBranch[] {
  const moved = updatedBranch(update);
  if (!moved || update.newCommit === NO_COMMIT || !isDynamicBranch(settings, moved.branch)) return [];
  return commitOf(future, moved) === undefined ? [{ ...moved, commit: update.newCommit }] : [];
}

async function aimOf(forges: Forges, { settings }: IndexedProject, update: RefUpdate): Promise<TestedRef> {
  const branch = updatedBranch(update)?.branch;
  if (branch !== undefined) return { branch };

  const isTag = !settings.isUnread && update.ref.startsWith('refs/tags/') && update.newCommit !== NO_COMMIT;
  const containing = isTag ? await branchesContaining(forges, settings, update.newCommit) : [];
  return { ref: update.ref, containing };
}
