/** The shape of a buildset's job graph. */
import { reachable } from '../../model/dependency.ts';
import type { PlannedJob } from '../../model/job.ts';
import type { BuildsetJob } from './state.ts';

/** Joins the plans of an item's subjects. Jobs with the same key become one, with the parents of all. */
export function joinPlans(
  plans: readonly (readonly PlannedJob[])[],
  keyOf: (plan: PlannedJob, subject: number) => string | undefined = ({ sharedKey }) => sharedKey,
): BuildsetJob[] {
  const jobs = new Map<string, BuildsetJob>();
  const idsBySharedKey = new Map<string, string>();

  function idOf(plan: PlannedJob, subject: number): string {
    const [name, sharedKey] = [plan.name, keyOf(plan, subject)];
    const own = `${subject}:${name}`;
    if (sharedKey === undefined) return own;

    const key = JSON.stringify([name, sharedKey]);
    if (!idsBySharedKey.has(key)) idsBySharedKey.set(key, own);
    return idsBySharedKey.get(key) ?? own;
  }

  for (const [subject, plannedJobs] of plans.entries()) {
    const idsByName = new Map(plannedJobs.map((plan) => [plan.name, idOf(plan, subject)]));

    for (const plan of plannedJobs) {
      const id = idOf(plan, subject);
      const job = jobs.get(id) ?? { id, plan, subjects: [], parents: [] };
      const parents = plan.dependencies.flatMap((name) => {
        const parent = idsByName.get(name);
        return parent === undefined
          ? []
          : [{ id: parent, soft: plan.softDependencies?.includes(name) ?? false }];
      });

      jobs.set(id, {
        ...job,
        plan: { ...job.plan, voting: job.plan.voting || plan.voting },
        subjects: [...job.subjects, subject],
        parents: [
          ...job.parents,
          ...parents.filter((parent) => !job.parents.some(({ id }) => id === parent.id)),
        ],
      });
    }
  }
  return [...jobs.values()];
}

export function parentsOf(jobs: readonly BuildsetJob[], job: BuildsetJob): BuildsetJob[] {
  return jobs.filter(({ id }) => job.parents.some((parent) => parent.id === id));
}

/** Lists a job's ancestors, each after its own. */
export function ancestorsOf(jobs: readonly BuildsetJob[], job: BuildsetJob): BuildsetJob[] {
  const seen = new Set([job]);
  const ordered: BuildsetJob[] = [];

  function visit(child: BuildsetJob): void {
    for (const parent of parentsOf(jobs, child)) {
      if (seen.has(parent)) continue;
      seen.add(parent);
      visit(parent);
      ordered.push(parent);
    }
  }

  visit(job);
  return ordered;
}

export function descendantsOf(jobs: readonly BuildsetJob[], job: BuildsetJob): BuildsetJob[] {
  const childrenOf = ({ id }: BuildsetJob): BuildsetJob[] =>
    jobs.filter(({ parents }) => parents.some((parent) => parent.id === id));
  return [...reachable(childrenOf(job), childrenOf)];
}
