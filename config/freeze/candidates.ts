/** Freezes every job that a project lists for a pipeline and a branch. Nothing here depends on one change. */
import { ruleOfVariant } from '../layout/branch-rules.ts';
import { errorIn, NOOP, type Layout, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
import { traceAncestry, type Ancestry } from './ancestry.ts';
import { distinct } from './attributes.ts';
import { freezeJobs, type FrozenJob } from './job.ts';
import {
  listJobs,
  matchBranch,
  matchingItems,
  type BranchMatch,
  type GraphTarget,
  type JobListing,
} from './listing.ts';

/** A listed job, with the record of why each of its variants did or did not apply. */
export interface Candidate {
  readonly entries: readonly BranchMatch<Variant>[];
  readonly ancestry: Ancestry;
  /** The job is absent if none of its entries matches the branch, or if it or an ancestor has no variant that does. */
  readonly job?: FrozenJob;
  /** A job with a matrix has no `job`, and stands for the candidates of these names. */
  readonly combinations?: readonly string[];
}

export interface Candidates {
  readonly layout: Layout;
  readonly target: GraphTarget;
  readonly listing: JobListing;
  readonly byName: ReadonlyMap<string, Candidate>;
  readonly jobs: readonly FrozenJob[];
  /** If there is any fault, no job runs. */
  readonly faults: readonly Problem[];
}

export function freezeCandidates(layout: Layout, target: GraphTarget): Candidates {
  const listing = listJobs(layout, target);
  const projectVariables = matchingItems(listing.stanzas).flatMap(({ definition: { vars } }) =>
    vars ? [vars] : [],
  );

  const byName = new Map<string, Candidate>();
  const clashes: Problem[] = [];

  for (const [name, listed] of listing.entries) {
    const matches = listed.map((entry) => matchBranch(entry, ruleOfVariant(layout, entry), target.testedRef));
    const entries = matchingItems(matches);
    const isTraced = name !== NOOP && entries.length > 0;
    const ancestry = isTraced ? traceAncestry(layout, name, entries, target.testedRef) : { matches: [] };

    const applies = entries.length > 0 && ancestry.unmatched === undefined && !ancestry.fault;
    const parts = { variants: matchingItems(ancestry.matches), entries, projectVariables };
    const jobs = applies ? freezeJobs(layout, target, name, parts) : [];
    const isMatrix = jobs.some(({ cell }) => cell);
    byName.set(name, {
      entries: matches,
      ancestry,
      ...(isMatrix && { combinations: jobs.map((job) => job.name) }),
    });

    for (const job of jobs) {
      if (isMatrix && (byName.has(job.name) || listing.entries.has(job.name))) clashes.push(...clashOf(job));
      else byName.set(job.name, { entries: matches, ancestry, job });
    }
  }
  expandDependencies(byName);

  const all = [...byName.values()];
  const jobs = all.flatMap(({ job }) => job ?? []);
  const jobFaults = all.flatMap(({ ancestry, job }) => ancestry.fault ?? job?.fault ?? []);
  return { layout, target, listing, byName, jobs, faults: [...listing.faults, ...clashes, ...jobFaults] };
}

/** Returns the frozen jobs that a name stands for: the job itself, or each combination of its matrix. */
export function jobsNamed({ byName }: Pick<Candidates, 'byName'>, name: string): FrozenJob[] {
  return (byName.get(name)?.combinations ?? [name]).flatMap((each) => byName.get(each)?.job ?? []);
}

/** To depend on a job with a matrix is to depend on all its combinations. */
function expandDependencies(byName: Map<string, Candidate>): void {
  const combinationsOf = ({ name }: { name: string }) => byName.get(name)?.combinations;

  for (const [name, candidate] of byName) {
    const { job } = candidate;
    if (!job?.dependencies.some(combinationsOf)) continue;

    const all = job.dependencies.flatMap(
      (use) => combinationsOf(use)?.map((each) => ({ ...use, name: each })) ?? use,
    );
    byName.set(name, { ...candidate, job: { ...job, dependencies: distinct(all, (use) => use.name) } });
  }
}

function clashOf({ name, chain, cell }: FrozenJob): Problem[] {
  const message = `The matrix of "${cell?.job ?? ''}" makes a job "${name}", and another has that name. Rename one.`;
  return chain.slice(-1).map((entry) => errorIn(entry, [], message));
}
