/**
 * A run first reads the statuses that its commits already have. If those leave a job undecided, it pushes its branch.
 * It then reads until each job has its verdict, and keeps the branch for later jobs until the buildset ends.
 */
import { distinctProjects, projectKey } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { deleteBranches, pushBranches } from './branches.ts';
import { endIfDecided, refuse, showProgress } from './builds.ts';
import type { Registry, Run, RunningBuild, WaitingBuild } from './state.ts';
import { closeWatch, openWatch, readNow, scheduleReading } from './watches.ts';

/** Gives a build its place in the run that its buildset has, or in a new one. */
export function admit(registry: Registry, join: WaitingBuild): void {
  const { build, event, tenant, job, project } = join;
  const run = shareRun(registry, join) ?? openRun(registry, join);
  if (run.failure !== undefined) return refuse(registry, join, run.failure);

  const watch = run.watches.find((id) => {
    const watched = registry.watches.get(id);
    return watched && projectKey(watched) === projectKey(project);
  });
  invariant(watch, 'A run watches a commit of every project that its jobs test.');

  const place = { pushes: run.push !== undefined, run: run.id, watch, grantedAtMs: registry.context.nowMs };
  registry.running.set(build, { build, event, tenant, job, ...place });
  readNow(registry, watch);
}

function shareRun({ runs }: Registry, { buildset, run: plan }: WaitingBuild): Run | undefined {
  const run = runs.values().find((other) => other.buildset === buildset && other.key === plan.key);
  if (!run) return undefined;

  // In a cycle, the jobs of another project may require further projects.
  const projects = distinctProjects([...(run.push?.projects ?? []), ...(plan.push?.projects ?? [])]);
  const shared = { ...run, isOver: false, push: run.push && { ...run.push, projects } };
  runs.set(run.id, shared);
  return shared;
}

function openRun(registry: Registry, { buildset, event, run: plan }: WaitingBuild): Run {
  const id = registry.context.newId();
  const watches = plan.commits.map((commit) => openWatch(registry, id, plan, commit));
  const run = { id, buildset, event, key: plan.key, push: plan.push, watches };

  registry.runs.set(id, run);
  for (const watch of watches) readNow(registry, watch);
  return run;
}

/** Does all that has become possible. Call it after anything that concerns the run. */
export function advanceRun(registry: Registry, id: string | undefined): void {
  const run = registry.runs.get(id ?? '');
  if (!run) return;

  if (run.failure !== undefined) {
    for (const build of buildsOf(registry, run)) refuse(registry, build, run.failure);
  } else if (run.watches.every((watch) => registry.watches.get(watch)?.reading)) {
    advanceBuilds(registry, run);
  }

  const builds = buildsOf(registry, run);
  for (const watch of run.watches) scheduleReading(registry, watch, builds);
  if (builds.length === 0 && run.isOver) closeRun(registry, registry.runs.get(run.id) ?? run);
}

function advanceBuilds(registry: Registry, run: Run): void {
  const undecided = buildsOf(registry, run)
    .filter((build) => isRead(registry, build))
    .filter((build) => !endIfDecided(registry, run, build));

  if (undecided.length === 0 || !pushBranches(registry, run)) return;
  for (const build of undecided) showProgress(registry, run, build);
}

/** A build that joins later is not judged by a reading from before it came. */
function isRead({ watches }: Registry, { watch, grantedAtMs }: RunningBuild): boolean {
  return (watches.get(watch)?.reading?.atMs ?? -Infinity) >= grantedAtMs;
}

export function failRun(registry: Registry, id: string | undefined, failure: string): void {
  const run = registry.runs.get(id ?? '');
  if (run) registry.runs.set(run.id, { ...run, failure, isAbandoned: true });
  advanceRun(registry, id);
}

export function withdraw({ waiting, running, runs }: Registry, build: string): void {
  const run = runs.get(running.get(build)?.run ?? '');
  if (run) runs.set(run.id, { ...run, isAbandoned: true });

  waiting.delete(build);
  running.delete(build);
}

export function endBuildset(registry: Registry, buildset: string): void {
  for (const run of registry.runs.values().filter((run) => run.buildset === buildset)) {
    registry.runs.set(run.id, { ...run, isOver: true });
    if (buildsOf(registry, run).length === 0) closeRun(registry, run);
  }
}

function closeRun(registry: Registry, run: Run): void {
  registry.runs.delete(run.id);
  for (const watch of run.watches) closeWatch(registry, watch);
  deleteBranches(registry, run);
}

function buildsOf({ running }: Registry, { id }: Run): RunningBuild[] {
  return running.values().filter(({ run }) => run === id);
}
