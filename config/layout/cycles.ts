/**
 * Finds cycles before any change meets them. Which variants apply is known only then, so this follows the
 * ones that certainly go together, and freezing finds the rest.
 */
import type { JobDefinition } from '../items/job.ts';
import type { Participation } from '../items/project.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import type { Path } from '../yaml/values.ts';
import { problemAt, type Layout, type Origin, type Variant } from './layout.ts';

/** One cycle among the names, with its first name again at its end. */
export function findCycle(
  names: Iterable<string>,
  next: (name: string) => readonly string[],
): string[] | undefined {
  const done = new Set<string>();

  for (const start of names) {
    // A map keeps its order, so it is both the trail and the quick test for being on it.
    const trail = new Map([[start, [...next(start)]]]);
    const stack = [start];

    for (let name = stack.at(-1); name !== undefined; name = stack.at(-1)) {
      const following = trail.get(name)?.shift();

      if (following === undefined) {
        done.add(name);
        trail.delete(name);
        stack.pop();
      } else if (trail.has(following)) {
        return [...stack.slice(stack.indexOf(following)), following];
      } else if (!done.has(following)) {
        trail.set(following, [...next(following)]);
        stack.push(following);
      }
    }
  }
  return undefined;
}

export function parentCycle(cycle: readonly string[], at: Path): Finding {
  return error(
    at,
    `These jobs inherit from one another: ${cycle.join(' -> ')}. Give one of them another parent.`,
  );
}

export function dependencyCycle(cycle: readonly string[], at: Path): Finding {
  return error(
    at,
    `These jobs depend on one another: ${cycle.join(' -> ')}. Remove one of the dependencies.`,
  );
}

/** The variant that a job has on a branch, unless it chooses its branches itself. */
function companionOf({ jobs }: Layout, name: string, { branch }: Origin): Variant | undefined {
  const variants = jobs.get(name) ?? [];
  const variant = variants.find(({ origin }) => origin.branch === branch) ?? variants[0];
  return variant?.definition.attributes.branches ? undefined : variant;
}

export function findParentCycles(layout: Layout): Problem[] {
  const problems: Problem[] = [];
  const walkOf = new Map<Variant, Variant>();

  const parentOf = ({ definition, origin }: Variant) => {
    const { parent } = definition.attributes;
    return parent && !definition.attributes.branches ? companionOf(layout, parent, origin) : undefined;
  };

  for (const variants of layout.jobs.values()) {
    for (const start of variants) {
      const trail: Variant[] = [];
      let variant: Variant | undefined = start;

      for (; variant && !walkOf.has(variant); variant = parentOf(variant)) {
        walkOf.set(variant, start);
        trail.push(variant);
      }
      if (!variant || !trail.includes(variant)) continue;

      const cycle = [...trail.slice(trail.indexOf(variant)), variant].map(
        ({ definition }) => definition.name,
      );
      problems.push(problemAt(variant.origin, parentCycle(cycle, [...variant.definition.at, 'parent'])));
    }
  }
  return problems;
}

export function findDependencyCycle(
  layout: Layout,
  { jobs }: Participation,
  origin: Origin,
): Finding | undefined {
  const dependenciesOf = ({ name, attributes }: JobDefinition) =>
    attributes.branches
      ? undefined
      : (attributes.dependencies ?? companionOf(layout, name, origin)?.definition.attributes.dependencies);

  const dependent = new Map(jobs.filter((job) => dependenciesOf(job)?.length).map((job) => [job.name, job]));
  const cycle = findCycle(dependent.keys(), (name) => {
    const job = dependent.get(name);
    return (job && dependenciesOf(job)?.map((dependency) => dependency.name)) ?? [];
  });

  const first = dependent.get(cycle?.[0] ?? '');
  return cycle && first && dependencyCycle(cycle, first.at);
}
