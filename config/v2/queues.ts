/** In a dependent pipeline of v2, projects that have a job in common share a queue. */
import { reachable } from '../../model/dependency.ts';
import { appendTo } from '../collections.ts';
import { error, type Finding } from '../problem.ts';
import { quoteList } from '../validate.ts';
import type { Path } from '../yaml/values.ts';

export interface PipelineJobs {
  /** The jobs of each project in one pipeline. */
  readonly jobs: ReadonlyMap<string, readonly string[]>;
  readonly queueNameOf: (job: string) => string | undefined;
  readonly at: Path;
}

/** Returns the name of each project's queue. A project that is alone in an unnamed queue is left out. */
export function queuesOf({ jobs, queueNameOf, at }: PipelineJobs, findings: Finding[]): Map<string, string> {
  const queues = new Map<string, string>();
  const taken = new Set<string>();

  for (const projects of groupsOf(jobs)) {
    const names = new Set(
      projects.flatMap((project) => jobs.get(project)?.flatMap((job) => queueNameOf(job) ?? []) ?? []),
    );
    const [first = '', ...others] = projects;
    if (names.size > 1) {
      const cause = `Jobs that projects have in common join the queues ${quoteList(names, 'and')}.`;
      findings.push(error(at, `${cause} Give those jobs one queue-name, or keep the projects apart.`));
    }
    if (names.size === 0 && others.length === 0) continue;

    // A modern queue is identified by its name, while v2 keeps two queues with the same name apart.
    const [given = `${first} and ${others.length} more`] = names;
    const name = taken.has(given) ? `${given} (${first})` : given;
    taken.add(name);
    for (const project of projects) queues.set(project, name);
  }
  return queues;
}

/** Groups the projects that are connected by common jobs. Each group is sorted by name. */
function groupsOf(jobs: PipelineJobs['jobs']): string[][] {
  const users = new Map<string, string[]>();
  for (const [project, own] of jobs) for (const job of own) appendTo(users, job, project);

  // Each job is followed only once, which keeps the search linear.
  const neighboursOf = (project: string) =>
    (jobs.get(project) ?? []).flatMap((job) => {
      const found = users.get(job) ?? [];
      users.delete(job);
      return found;
    });

  const placed = new Set<string>();
  return [...jobs.keys()].flatMap((project) => {
    if (placed.has(project)) return [];
    const group = [...reachable([project], neighboursOf)].sort();
    for (const member of group) placed.add(member);
    return [group];
  });
}
