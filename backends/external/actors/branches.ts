/** Makes and deletes test branches. Only a branch that is recorded here is ever deleted. */
import { sourceQueue } from '../../../actors/addresses.ts';
import { branchKey, projectKey, type BranchId } from '../../../model/change.ts';
import { RETRY_LIMITS } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import type { DeleteBranches } from '../../../model/work/ci.ts';
import type { BranchPlan } from '../messages.ts';
import type { Registry, RegistryState, Run, TestBranch } from './state.ts';
import { commitKey, followBranch } from './watches.ts';

/**
 * A push can arrive after its branch was deleted: a request may be delivered twice, and git can outlive a node that is
 * killed. So each branch is looked for once more, at least this long after its deletion.
 */
export const SWEEP_AFTER_MS = 5 * 60_000;

/**
 * Pushes the branches that the run still lacks, and returns true once it has them all. The projects under test come
 * last, so that their CI finds its siblings when it starts.
 */
export function pushBranches(registry: Registry, run: Run): boolean {
  if (!run.push) return true;

  const { branch, projects } = run.push;
  const stages = [
    projects.filter(({ role }) => role !== 'tested'),
    projects.filter(({ role }) => role === 'tested'),
  ];
  return stages.every((plans) => plans.map((plan) => push(registry, run, plan, branch)).every(Boolean));
}

function push({ branches, context }: Registry, run: Run, plan: BranchPlan, branch: string): boolean {
  const { connection, project, choices, role } = plan;
  const id = { connection, project, branch };
  const known = branches.get(branchKey(id));
  if (known) return known.state === 'pushed';

  branches.set(branchKey(id), { ...id, run: run.id, state: 'pushing', sinceMs: context.nowMs });
  const request = { type: 'push-branch', branch: id, choices, isOptional: role === 'sibling' } as const;
  context.request(sourceQueue(connection), request, run.event);
  return false;
}

/** Returns the id of the branch's run. If the run was closed meanwhile, the branch is deleted at once. */
export function onPushed(registry: Registry, id: BranchId, commit?: string): string | undefined {
  const { branches, runs, pushedCommits } = registry;
  const branch = branches.get(branchKey(id));
  if (branch?.state !== 'pushing') return undefined;

  const run = runs.get(branch.run);
  if (commit !== undefined) {
    const key = commitKey(id, commit);
    const isAlone = run?.push?.projects.length === 1 && pushedCommits.get(key) !== 'together';
    pushedCommits.set(key, isAlone ? 'alone' : 'together');
  }

  if (run && commit !== undefined) followBranch(registry, run, id, commit);
  if (run) branches.set(branchKey(id), { ...branch, state: 'pushed' });
  else deleteBranch(registry, branch, true);
  return run?.id;
}

/** A branch that is still being pushed is deleted when that has been answered. */
export function deleteBranches(registry: Registry, { push, isAbandoned = false, event }: Run): void {
  for (const { connection, project } of push?.projects ?? []) {
    const branch = push && registry.branches.get(branchKey({ connection, project, branch: push.branch }));
    if (branch?.state === 'pushed') deleteBranch(registry, branch, isAbandoned, event);
  }
}

function deleteBranch(registry: Registry, row: TestBranch, cancelsRuns: boolean, event?: string): void {
  const { branches, context } = registry;
  const { connection, project, branch } = row;

  branches.set(branchKey(row), { ...row, state: 'deleting', sinceMs: context.nowMs });
  const request = { project: { connection, project }, branches: [branch], cancelsRuns };
  context.request(sourceQueue(connection), { type: 'delete-branches', ...request }, event);
}

/** A branch that could not be deleted is tried again by each sweep, for as long as an outage may last. */
export function onDeleted(
  registry: Registry,
  { project, branches: names }: Pick<DeleteBranches, 'project' | 'branches'>,
  failure?: string,
): void {
  const { branches, context } = registry;

  for (const key of names.map((branch) => branchKey({ ...project, branch }))) {
    const row = branches.get(key);
    if (!row) continue;

    const isGivenUp = failure !== undefined && context.nowMs - row.sinceMs > RETRY_LIMITS.maxWaitMs;
    if (isGivenUp)
      context.log('error', `${describeDeletion(row)} was given up. Delete it by hand. ${failure}`);

    if (isGivenUp || (row.state === 'sweeping' && failure === undefined)) branches.delete(key);
    else branches.set(key, { ...row, state: 'deleted', failure });
  }
  scheduleSweep(registry);
}

export function sweep(registry: Registry): void {
  const { branches, isSweepDue, context } = registry;
  const due = new Map<string, TestBranch[]>();

  for (const row of branches.values()) {
    if (row.state !== 'deleted' || context.nowMs - row.sinceMs < SWEEP_AFTER_MS) continue;
    branches.set(branchKey(row), { ...row, state: 'sweeping' });
    due.set(projectKey(row), [...(due.get(projectKey(row)) ?? []), row]);
  }

  for (const [first, ...others] of due.values()) {
    if (!first) continue;
    const { connection, project } = first;
    const names = [first, ...others].map(({ branch }) => branch);
    context.request(sourceQueue(connection), {
      type: 'delete-branches',
      project: { connection, project },
      branches: names,
    });
  }

  isSweepDue.set(false);
  scheduleSweep(registry);
}

function scheduleSweep({ branches, isSweepDue, context }: Registry): void {
  if (isSweepDue.get() || !branches.values().some(({ state }) => state === 'deleted')) return;

  isSweepDue.set(true);
  context.setTimer('sweep', SWEEP_AFTER_MS, { type: 'sweep' });
}

export function waitsOfBranches({ branches }: RegistryState): Wait[] {
  return branches.values().flatMap((row) => {
    const { connection, project, failure: why, sinceMs } = row;
    return why === undefined
      ? []
      : { what: describeDeletion(row), why, state: 'waiting' as const, sinceMs, connection, project };
  });
}

function describeDeletion({ project, branch }: BranchId): string {
  return `Deleting the branch ${branch} of ${project}`;
}
