/** Decides which projects a build sees, and at which commits. */
import type { Sources } from '../../drivers/source.ts';
import type { CheckoutPlan } from '../../git/checkout.ts';
import { BRANCHES, TAGS } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { NO_COMMIT, projectKey, updatedBranch, type ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/errors.ts';
import type { JobProject, RunnableJob } from '../../model/job.ts';
import { projectOf, type FutureBranch, type Subject } from '../../model/speculation.ts';
import type { BuildContext, RunAttempt } from '../../model/work.ts';
import { sourceOf } from '../source/sources.ts';

/** A project that is only there because a change ahead touches it has no configured default branch. */
export type WantedProject = Omit<JobProject, 'defaultBranch'> & { readonly defaultBranch?: string };

export interface ProjectState extends CheckoutPlan {
  readonly project: WantedProject;
  readonly repository: Repository;
  /** The branch, tag or ref that is checked out. */
  readonly checkout: string;
}

type Head = Pick<ProjectState, 'checkout' | 'commit' | 'branch'>;

/** The project under test comes first. Then come the required ones, and those that changes ahead touch. */
export function projectsOf(
  job: RunnableJob,
  { future }: BuildContext,
  hostnames: ReadonlyMap<string, string> | undefined,
): WantedProject[] {
  const named = [job.project, ...job.requiredProjects];
  const projects = new Map<string, WantedProject>(named.map((project) => [projectKey(project), project]));

  for (const { connection, project } of future) {
    const neighbour = named.find((each) => each.connection === connection);
    const hostname = neighbour ? hostnameOf(neighbour) : (hostnames?.get(connection) ?? connection);
    const key = projectKey({ connection, project });
    if (!projects.has(key))
      projects.set(key, { connection, project, canonicalName: `${hostname}/${project}` });
  }
  return [...projects.values()];
}

export function hostnameOf({ canonicalName, project }: WantedProject): string {
  return canonicalName.slice(0, -project.length - 1);
}

export function branchOf(subject: Subject): string | undefined {
  return subject.kind === 'change' ? subject.change.branch : updatedBranch(subject.update)?.branch;
}

/** The branches of a project that the build sees at some other commit than their tip. */
export function pinnedBranches(
  { subject, merge, future }: BuildContext,
  project: ProjectId,
): Map<string, string> {
  const pins: FutureBranch[] = [...(merge ? [merge] : []), ...future];

  if (subject.kind === 'ref' && subject.update.newCommit !== NO_COMMIT) {
    const branch = updatedBranch(subject.update);
    if (branch) pins.push({ ...branch, commit: subject.update.newCommit });
  }
  return new Map(pins.filter((pin) => isSame(pin, project)).map(({ branch, commit }) => [branch, commit]));
}

/** What `ZUUL_REF` names for a change. Each project that has a speculative state of the branch has it. */
export function speculativeRef(attempt: string, branch: string): string {
  return `refs/zuul/${branch}/Z${attempt}`;
}

export async function readProject(
  sources: Sources,
  job: RunnableJob,
  { attempt, context }: RunAttempt,
  project: WantedProject,
): Promise<ProjectState> {
  const source = sourceOf(sources, project.connection);
  const pinned = pinnedBranches(context, project);
  const own = ownRef(context.subject, project);

  const { defaultBranch, tips } = await source.branches(project.project);
  const repository = await source.repository(project.project, [...pinned.values(), ...(own ? [own.id] : [])]);

  const refs = repository.refs(TAGS);
  for (const [branch, commit] of withPins(tips, pinned)) {
    refs.set(BRANCHES + branch, commit);
    refs.set(`refs/remotes/origin/${branch}`, commit);
  }
  for (const [branch, commit] of pinned) refs.set(speculativeRef(attempt, branch), commit);
  if (own) refs.set(own.ref, own.id);

  const { merge } = context;
  if (merge && isSame(merge, project)) refs.set(`refs/remotes/origin/${merge.branch}`, merge.base);

  const branch = branchOf(context.subject);
  const choices = [
    ...[project.overrideCheckout, job.overrideCheckout].flatMap((name) =>
      name ? [BRANCHES + name, TAGS + name] : [],
    ),
    ...(own ? [own.ref] : []),
    ...[branch, project.defaultBranch, defaultBranch].flatMap((name) => (name ? [BRANCHES + name] : [])),
  ];
  const head = await firstHead(repository, refs, choices);
  if (head) return { project, repository, refs, ...head };

  throw new UserError(
    `The project ${project.project} has no branch ${branch ?? defaultBranch} to check out, nor a default branch. ` +
      'Push a commit to it, or take it out of required-projects.',
  );
}

/** A branch `a` that is deleted and followed by `a/b` cannot stand beside it. */
function withPins(
  tips: ReadonlyMap<string, string>,
  pinned: ReadonlyMap<string, string>,
): Map<string, string> {
  const clashes = (name: string) =>
    [...pinned.keys()].some((pin) => name.startsWith(`${pin}/`) || pin.startsWith(`${name}/`));
  return new Map([...[...tips].filter(([name]) => !clashes(name)), ...pinned]);
}

/** The ref that the build is for, as it was at the event, if it is this project's and was not deleted. */
function ownRef(subject: Subject, project: ProjectId): { ref: string; id: string } | undefined {
  if (subject.kind !== 'ref' || !isSame(projectOf(subject), project)) return undefined;

  const { ref, newCommit } = subject.update;
  return newCommit === NO_COMMIT ? undefined : { ref, id: newCommit };
}

async function firstHead(
  repository: Repository,
  refs: ReadonlyMap<string, string>,
  choices: readonly string[],
): Promise<Head | undefined> {
  for (const ref of choices) {
    const id = refs.get(ref);
    if (id === undefined) continue;

    const checkout = ref.replace(/^refs\/(heads|tags)\//, '');
    if (ref.startsWith(BRANCHES)) return { checkout, commit: id, branch: checkout };
    // A commit that is missing must fail the checkout. To fall back would test something else.
    return { checkout, commit: (await repository.peel(id)) ?? id };
  }
  return undefined;
}

export function isSame(one: ProjectId, other: ProjectId): boolean {
  return one.connection === other.connection && one.project === other.project;
}
