/** Finds the variants of a job and of its parents that apply, from the base job down. */
import { ruleOfVariant, type TestedRef } from '../layout/branch-rules.ts';
import { parentCycle } from '../layout/cycles.ts';
import { errorIn, problemAt, type Layout, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Chain } from './attributes.ts';
import { matchBranch, type BranchMatch } from './listing.ts';

const MAX_INHERITANCE_DEPTH = 100;

export interface Ancestry {
  /** Every variant that was considered, in the order in which the matching ones apply. */
  readonly matches: readonly BranchMatch<Variant>[];
  /** The name of the job or ancestor that has no variant for this branch. The job then does not run. */
  readonly unmatched?: string;
  readonly fault?: Problem;
}

/** A visit returns why the search must stop, or undefined if it may go on. */
type Stop = Omit<Ancestry, 'matches'> | undefined;

/** Maps each required project to its `override-checkout`. The job's own setting has the key `undefined`. */
type Checkouts = ReadonlyMap<ProjectSettings | undefined, string>;

/** `entries` are the project's entries for the job that match the branch. */
export function traceAncestry(layout: Layout, job: string, entries: Chain, testedRef: TestedRef): Ancestry {
  const matches: BranchMatch<Variant>[] = [];
  const visited = new Set<string>();
  let hasRoot = false;

  function visit(name: string, descendants: readonly string[], inherited: Checkouts): Stop {
    const variants = layout.jobs.get(name) ?? [];
    const ownRef = overriddenRefOf(layout, variants, inherited) ?? testedRef;
    const trail = [...descendants, name];
    let checkouts = inherited;
    let isMatched = false;
    visited.add(name);

    for (const variant of variants) {
      const match = matchBranch(variant, ruleOfVariant(layout, variant), ownRef);
      let stop: Stop;

      if (match.applies) {
        isMatched = true;
        checkouts = withCheckoutsOf(layout, [variant], checkouts);
        stop = visitParent(variant, trail, checkouts);
        hasRoot = true;
      }
      matches.push(match);
      if (stop) return stop;
    }
    return isMatched ? undefined : { unmatched: name };
  }

  function visitParent(variant: Variant, trail: readonly string[], checkouts: Checkouts): Stop {
    const { definition, origin } = variant;
    const written = definition.attributes.parent;
    // Only a job's first variant needs a parent. The later ones build on it.
    const parent = written === undefined && !hasRoot ? layout.tenant.settings.defaultParent : written;
    if (!parent) return undefined;

    const at = [...definition.at, 'parent'];
    if (written && trail.includes(parent)) {
      return { fault: problemAt(origin, parentCycle([...trail.slice(trail.indexOf(parent)), parent], at)) };
    }
    if (trail.length >= MAX_INHERITANCE_DEPTH) {
      const message = `The job "${job}" has ${MAX_INHERITANCE_DEPTH} or more ancestors. Shorten the chain.`;
      return { fault: errorIn(variant, ['parent'], message) };
    }
    return visited.has(parent) ? undefined : visit(parent, trail, checkouts);
  }

  return { matches, ...visit(job, [], withCheckoutsOf(layout, entries, new Map())) };
}

/** A job that checks out another branch of a project also takes that branch's variants of the project's jobs. */
function overriddenRefOf(layout: Layout, variants: Chain, checkouts: Checkouts): TestedRef | undefined {
  const owner = variants[0]?.origin.project;
  const branch = checkouts.get(owner) ?? checkouts.get(undefined);
  return owner && branch && layout.contents.get(owner)?.branches.includes(branch) ? { branch } : undefined;
}

function withCheckoutsOf({ tenant }: Layout, variants: Chain, checkouts: Checkouts): Checkouts {
  const added: [ProjectSettings | undefined, string][] = [];

  for (const { attributes } of variants.map(({ definition }) => definition)) {
    if (attributes['override-checkout']) added.push([undefined, attributes['override-checkout']]);

    for (const { name, 'override-checkout': branch } of attributes['required-projects'] ?? []) {
      const project = branch && tenant.projects.named(name);
      if (project) added.push([project, branch]);
    }
  }
  return added.length === 0 ? checkouts : new Map([...checkouts, ...added]);
}
