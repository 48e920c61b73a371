/** Decides at which commits a build sees a project. */
import type { CheckoutPlan } from '../../../git/checkout.ts';
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { speculativeRef } from '../../../model/builds/parameters.ts';
import { NO_COMMIT, updatedBranch, type ProjectId } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import { projectOf, targetOf, type FutureBranch, type Subject } from '../../../model/speculation.ts';
import type { BuildContext, RunAttempt } from '../../../model/work/executor.ts';
import { sourceOf } from '../../source/sources.ts';
import { refsOf, type RefMap, type Repositories } from './refs.ts';
import { folderOf, isSameProject, type WantedProject } from './wanted-projects.ts';

export interface ProjectState extends CheckoutPlan {
  readonly project: WantedProject;
  readonly repository: Repository;
  /** The folder of the project's checkout, under `src/`. */
  readonly folder: string;
  /** The branch, tag or ref that is checked out. */
  readonly checkout: string;
}

type Head = Pick<ProjectState, 'checkout' | 'commit' | 'branch'>;

/** Returns the branches that a job asks for in a project, in the order in which they are tried. */
export function preferredBranches(job: RunnableJob, subject: Subject, project: ProjectId): string[] {
  const required = job.requiredProjects.find((each) => isSameProject(each, project));
  const names = [required?.overrideCheckout, job.overrideCheckout, targetOf(subject).branch];
  return names.filter((name) => name !== undefined);
}

/** Returns the branches of a project that the build sees at some other commit than their tip. */
export function pinnedBranches(context: BuildContext, project: ProjectId): Map<string, string> {
  const { subject, merge, future } = context;
  const pins: FutureBranch[] = [...(merge ? [merge] : []), ...future];

  if (subject.kind === 'ref' && subject.update.newCommit !== NO_COMMIT) {
    const branch = updatedBranch(subject.update);
    if (branch) pins.push({ ...branch, commit: subject.update.newCommit });
  }
  const own = pins.filter((pin) => isSameProject(pin, project));
  return new Map(own.map(({ branch, commit }) => [branch, commit]));
}

export async function readProject(
  repositories: Repositories,
  job: RunnableJob,
  { attempt, context }: Pick<RunAttempt, 'attempt' | 'context'>,
  project: WantedProject,
): Promise<ProjectState> {
  const source = sourceOf(repositories.sources, project.connection);
  const pinned = pinnedBranches(context, project);
  const own = ownRef(context.subject, project);

  const { defaultBranch, tips, tags, missing } = await refsOf(repositories, context, project);
  const repository = await source.repository(project.project, [...pinned.values(), ...(own ? [own.id] : [])]);

  const refs = new Map(tags);
  for (const [branch, commit] of withPins(tips, pinned)) {
    refs.set(BRANCHES + branch, commit);
    refs.set(`refs/remotes/origin/${branch}`, commit);
  }
  for (const [branch, commit] of pinned) refs.set(speculativeRef(attempt, branch), commit);
  if (own && !(await leadsTo(repository, refs.get(own.ref), own.id))) refs.set(own.ref, own.id);

  const { merge } = context;
  if (merge && isSameProject(merge, project)) refs.set(`refs/remotes/origin/${merge.branch}`, merge.base);

  const { branch } = targetOf(context.subject);
  const choices = [
    ...[project.overrideCheckout, job.overrideCheckout].flatMap((name) =>
      name ? [BRANCHES + name, TAGS + name] : [],
    ),
    ...(own ? [own.ref] : []),
    ...[branch, project.defaultBranch, defaultBranch].flatMap((name) => (name ? [BRANCHES + name] : [])),
  ];
  const head = await firstHead(repository, refs, choices);
  if (head) {
    if (missing.has(head.commit)) await source.repository(project.project, [head.commit]);
    for (const [name, id] of refs) if (missing.has(id) && id !== head.commit) refs.delete(name);
    return { project, repository, folder: folderOf(job, project), refs, ...head };
  }

  throw new UserError(
    `The project ${project.project} has no branch ${branch ?? defaultBranch} to check out, nor a default branch. ` +
      'Push a commit to it, or take it out of required-projects.',
  );
}

/** Lays pinned branches over the tips. A tip whose name clashes with a pin, as `a` does with `a/b`, is left out. */
function withPins(tips: RefMap, pinned: RefMap): RefMap {
  const clashes = (name: string) =>
    [...pinned.keys()].some((pin) => name.startsWith(`${pin}/`) || pin.startsWith(`${name}/`));
  return new Map([...[...tips].filter(([name]) => !clashes(name)), ...pinned]);
}

/** Returns the build's ref as it was at the event, if it belongs to this project and was not deleted. */
function ownRef(subject: Subject, project: ProjectId): { ref: string; id: string } | undefined {
  if (subject.kind !== 'ref' || !isSameProject(projectOf(subject), project)) return undefined;

  const { ref, newCommit } = subject.update;
  return newCommit === NO_COMMIT ? undefined : { ref, id: newCommit };
}

/** An event names the commit of an annotated tag. The tag's own object must stay, or `git describe` misses it. */
async function leadsTo(repository: Repository, id: string | undefined, commit: string): Promise<boolean> {
  return id !== undefined && (await repository.peel(id)) === commit;
}

async function firstHead(repository: Repository, refs: RefMap, choices: string[]): Promise<Head | undefined> {
  for (const ref of choices) {
    const id = refs.get(ref);
    if (id === undefined) continue;

    const checkout = ref.replace(/^refs\/(heads|tags)\//, '');
    if (ref.startsWith(BRANCHES)) return { checkout, commit: id, branch: checkout };
    // A missing commit must fail the checkout, since the next choice would test something else.
    return { checkout, commit: (await repository.peel(id)) ?? id };
  }
  return undefined;
}
