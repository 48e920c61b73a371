/** Works out from what a build tests which commits the CI must judge, and which projects get the test branch. */
import type { ExternalJob, ExternalProject } from '../../../model/builds/external.ts';
import { testBranchName } from '../../../model/builds/test-branch.ts';
import { distinctProjects, projectKey, type BranchId, type ProjectId } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { changesOf, commitOf, projectOf, targetOf } from '../../../model/speculation.ts';
import type { BranchChoice } from '../../../model/work/ci.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { BranchPlan, RunPlan, TestedCommit } from '../messages.ts';

type TestedBranch = TestedCommit & BranchId;

/** `id` must be new. It names the branch, and gives a retry a run of its own. */
export function planRun(tested: BuildContext, job: ExternalJob, isRetry: boolean, id: string): RunPlan {
  const { subject } = tested;

  // A branch gets the CI's secrets, so code that may be unreviewed is never pushed to one.
  if (!tested.postReview) {
    const head = headOf(tested);
    return { key: isRetry ? id : `${projectKey(head)} ${head.commit}`, commits: [head], isRetry };
  }

  const { key, branches } = testedBranchesOf(tested);
  const number = subject.kind === 'change' ? subject.change.number : undefined;
  const branch = testBranchName(branches.map(({ project }) => project).sort(), number, id);

  const own = branches.map(({ connection, project, branch, commit }): BranchPlan => {
    return { connection, project, role: 'tested', choices: [choiceOf(tested, branch, commit)] };
  });
  const projects = distinctProjects([...own, ...requiredOf(tested, job), ...siblingsOf(tested)]);
  return { key: isRetry ? id : key, commits: branches, push: { branch, projects }, isRetry };
}

function headOf({ subject }: BuildContext): TestedCommit {
  if (subject.kind === 'change') return { ...projectOf(subject), commit: subject.change.commit };

  const { ref, newCommit: commit } = subject.update;
  return { ...projectOf(subject), commit, mayBeTag: ref.startsWith('refs/tags/') };
}

/**
 * Lists the branches that the buildset's own changes go to, one for each project. A cycle or a batch may change two
 * branches of one project, which one test branch cannot both stand for. Each then has a run of its own.
 */
function testedBranchesOf(tested: BuildContext): { key: string; branches: TestedBranch[] } {
  const { subject, cycle, future } = tested;
  if (subject.kind === 'ref')
    return { key: '', branches: [{ ...headOf(tested), branch: targetOf(subject).branch ?? '' }] };

  const all = [subject.change, ...(cycle?.all ?? [])].map(({ connection, project, branch }) => {
    const commit = commitOf(future, { connection, project, branch });
    invariant(commit !== undefined, 'Every change of a buildset has been merged for its test.');
    return { connection, project, branch, commit };
  });

  const branches = distinctProjects(all);
  const isAmbiguous = all.some((one) => branches.some((other) => isOtherBranch(one, other)));
  if (!isAmbiguous) return { key: '', branches };

  const { branch } = subject.change;
  return { key: branch, branches: distinctProjects(all.filter((one) => one.branch === branch)) };
}

/** A required project is taken at the branch that Sluice's own executors would check out. */
function requiredOf(tested: BuildContext, { requiredProjects }: ExternalJob): BranchPlan[] {
  return requiredProjects.map((required: ExternalProject) => {
    const { connection, project, overrideCheckout, defaultBranch } = required;
    const branches = [overrideCheckout, targetOf(tested.subject).branch, defaultBranch];
    return { connection, project, role: 'required', choices: choicesOf(tested, required, branches) };
  });
}

/** A project that a change ahead touches is taken at the subject's branch if it has one, and else at that change's. */
function siblingsOf(tested: BuildContext): BranchPlan[] {
  return tested.future.map(({ connection, project, branch }) => {
    const choices = choicesOf(tested, { connection, project }, [targetOf(tested.subject).branch, branch]);
    return { connection, project, role: 'sibling', choices };
  });
}

function choicesOf(
  tested: BuildContext,
  { connection, project }: ProjectId,
  branches: readonly (string | undefined)[],
): BranchChoice[] {
  return [...new Set(branches)]
    .filter((branch) => branch !== undefined)
    .map((branch) => choiceOf(tested, branch, commitOf(tested.future, { connection, project, branch })));
}

function choiceOf(
  { subject, ahead }: BuildContext,
  branch: string,
  commit: string | undefined,
): BranchChoice {
  const isHead = [...changesOf([subject]), ...ahead].some((change) => change.commit === commit);
  return { branch, commit, isHead };
}

function isOtherBranch(a: BranchId, b: BranchId): boolean {
  return projectKey(a) === projectKey(b) && a.branch !== b.branch;
}
