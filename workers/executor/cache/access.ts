/** Decides which entries a build may restore, and whom the entries that it saves will serve. */
import type { JobCaches } from '../../../model/builds/setup.ts';
import type { Playbook } from '../../../model/job.ts';
import { targetOf } from '../../../model/speculation.ts';
import { sourceOf } from '../../source/sources.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { namesSecrets } from '../variables/secrets.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';
import type { Scope } from './entry.ts';

/** Says why a build saves nothing. */
export interface Refusal {
  readonly kind: 'refused';
  readonly reason: string;
}

/** A cache has the trust of the `run` steps. */
export function isTrusted({ job }: StartingBuild): boolean {
  return job.run.some(({ trusted }) => trusted);
}

/** Lists the scopes that the build restores from, the nearest first. */
export function readScopes(build: StartingBuild, caches: JobCaches): Scope[] {
  const { subject } = build.request.context;
  const { defaultBranch } = build.job.project;
  const { branch = defaultBranch } = targetOf(subject);
  const shared = [branch, defaultBranch].map((name): Scope => ({ kind: 'shared', branch: name }));

  const hasOwn = caches.isCheck && subject.kind === 'change' && !refusalOfUnreviewed(build);
  return hasOwn ? [{ kind: 'check', change: subject.change.number }, ...shared] : shared;
}

export async function writeScope(build: StartingBuild, caches: JobCaches): Promise<Scope | Refusal> {
  const { attempt, context } = build.request;
  const { subject } = context;
  const { branch } = targetOf(subject);

  const refusal = refusalOfSteps(build);
  if (refusal) return refusal;
  if (subject.kind === 'change' && caches.isCheck)
    return refusalOfUnreviewed(build) ?? { kind: 'check', change: subject.change.number };

  if (branch === undefined) return refused('The build is not for a branch.');
  if (!runsOnly(build, branch)) return refused(`The job runs code of another branch than ${branch}.`);
  if (subject.kind === 'change')
    return subject.change.state === 'open'
      ? { kind: 'pending', branch, attempt }
      : refused('The change is closed.');

  if (!caches.isBranchGated) return refused(`The branch ${branch} has no gate.`);
  if (!(await isOfTip(build, branch))) return refused(`The build is not of the tip of ${branch}.`);
  return { kind: 'shared', branch };
}

function refusalOfSteps(build: StartingBuild): Refusal | undefined {
  const steps = stepsBeforeSaving(build);

  // A tool may leave a secret among its files, and any check can read a shared entry.
  if (steps.some(namesSecrets) || build.request.inherited?.sealed?.length)
    return refused('The job has secrets, which must not reach other builds.');
  if (isTrusted(build) && steps.some(({ trusted }) => !trusted))
    return refused('It is for trusted steps, and an untrusted step has run.');
  return undefined;
}

/** What a check has saved may be the work of an earlier patchset, which no reviewer need ever see. */
function refusalOfUnreviewed(build: StartingBuild): Refusal | undefined {
  if (isTrusted(build)) return refused('Trusted steps take nothing from a check.');
  // The gate may take this build's result for its own.
  if (build.request.digestsInputs)
    return refused('A job whose results are compared takes nothing from a check.');
  return undefined;
}

function stepsBeforeSaving({ job }: StartingBuild): Playbook[] {
  return [...job.preRun, ...job.run];
}

/** A job can check out another branch, or take a step from one, and that branch may have no gate. */
function runsOnly(build: StartingBuild, branch: string): boolean {
  const { project } = build.job;
  const [checkout] = build.projects;
  const isForeign = (step: Playbook) =>
    !step.trusted &&
    isSameProject(step.project, project) &&
    ![branch, project.defaultBranch].includes(step.branch);

  return (
    isSameProject(checkout.project, project) &&
    checkout.branch === branch &&
    !stepsBeforeSaving(build).some(isForeign)
  );
}

/** The forge is asked, since an event can be old, and an operator can enqueue any commit under a branch's name. */
async function isOfTip({ sources, job, projects, request }: StartingBuild, branch: string): Promise<boolean> {
  const { connection, project } = job.project;
  if (request.context.ahead.length > 0) return false;
  return (await sourceOf(sources, connection).tip(project, branch)) === projects[0].commit;
}

function refused(reason: string): Refusal {
  return { kind: 'refused', reason };
}
