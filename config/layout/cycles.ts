/**
 * Finds cycles when a layout is loaded. Which variants apply is known only for a given change, so this module
 * follows the variants that certainly apply together, and freezing finds the other cycles.
 */
import type { JobDefinition } from '../items/job.ts';
import type { ProjectPipeline } from '../items/project.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import type { Path } from '../yaml/values.ts';
import { problemAt, type ItemOrigin, type Layout, type Variant } from './layout.ts';

type DependenciesOf = (name: string) => readonly { readonly name: string }[] | undefined;

/** Returns one cycle among the names, with its first name repeated at the end. */
export function findCycle(names: Iterable<string>, dependenciesOf: DependenciesOf): string[] | undefined {
  const next = (name: string) => dependenciesOf(name)?.map((dependency) => dependency.name) ?? [];
  const done = new Set<string>();

  for (const start of names) {
    // The map holds the successors left to visit for each name on the stack, and so tells quickly what is on it.
    const trail = new Map([[start, next(start)]]);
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
        trail.set(following, next(following));
        stack.push(following);
      }
    }
  }
  return undefined;
}

export function parentCycle(cycle: readonly string[], at: Path): Finding {
  const path = cycle.join(' -> ');
  return error(at, `These jobs inherit from one another: ${path}. Give one of them another parent.`);
}

export function dependencyCycle(cycle: readonly string[], at: Path): Finding {
  const path = cycle.join(' -> ');
  return error(at, `These jobs depend on one another: ${path}. Remove one of the dependencies.`);
}

/** Returns a job's variant on the origin's branch, or else its first, unless that variant has its own `branches`. */
function impliedVariantOf({ jobs }: Layout, name: string, { branch }: ItemOrigin): Variant | undefined {
  const variants = jobs.get(name) ?? [];
  const variant = variants.find(({ origin }) => origin.branch === branch) ?? variants[0];
  return variant?.definition.attributes.branches ? undefined : variant;
}

export function findParentCycles(layout: Layout): Problem[] {
  const problems: Problem[] = [];
  const visited = new Set<Variant>();

  const parentOf = ({ definition, origin }: Variant) => {
    const { parent } = definition.attributes;
    return parent && !definition.attributes.branches ? impliedVariantOf(layout, parent, origin) : undefined;
  };

  for (const start of [...layout.jobs.values()].flat()) {
    const trail: Variant[] = [];
    let variant: Variant | undefined = start;

    for (; variant && !visited.has(variant); variant = parentOf(variant)) {
      visited.add(variant);
      trail.push(variant);
    }
    if (!variant || !trail.includes(variant)) continue;

    const cycle = [...trail.slice(trail.indexOf(variant)), variant].map(({ definition }) => definition.name);
    problems.push(problemAt(variant.origin, parentCycle(cycle, [...variant.definition.at, 'parent'])));
  }
  return problems;
}

export function findDependencyCycle(
  layout: Layout,
  { jobs }: ProjectPipeline,
  origin: ItemOrigin,
): Finding | undefined {
  const dependenciesOf = ({ name, attributes }: JobDefinition) =>
    attributes.branches
      ? undefined
      : (attributes.dependencies ??
        impliedVariantOf(layout, name, origin)?.definition.attributes.dependencies);

  const dependent = new Map(jobs.filter((job) => dependenciesOf(job)?.length).map((job) => [job.name, job]));
  const cycle = findCycle(dependent.keys(), (name) => {
    const job = dependent.get(name);
    return job && dependenciesOf(job);
  });

  const first = dependent.get(cycle?.[0] ?? '');
  return cycle && first && dependencyCycle(cycle, first.at);
}
