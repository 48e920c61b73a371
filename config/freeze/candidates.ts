/** Freezes every job that a project lists for a pipeline and a branch. Nothing here depends on one change. */
import { ruleOfVariant } from '../layout/branch-rules.ts';
import { NOOP, type Layout, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
import { traceAncestry, type Ancestry } from './ancestry.ts';
import { freezeJob, type FrozenJob } from './job.ts';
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
  for (const [name, listed] of listing.entries) {
    const matches = listed.map((entry) => matchBranch(entry, ruleOfVariant(layout, entry), target.testedRef));
    const entries = matchingItems(matches);
    const isTraced = name !== NOOP && entries.length > 0;
    const ancestry = isTraced ? traceAncestry(layout, name, entries, target.testedRef) : { matches: [] };

    const applies = entries.length > 0 && ancestry.unmatched === undefined && !ancestry.fault;
    const parts = { variants: matchingItems(ancestry.matches), entries, projectVariables };
    const job = applies ? freezeJob(layout, target, name, parts) : undefined;
    byName.set(name, { entries: matches, ancestry, job });
  }

  const all = [...byName.values()];
  const jobs = all.flatMap(({ job }) => job ?? []);
  const jobFaults = all.flatMap(({ ancestry, job }) => ancestry.fault ?? job?.fault ?? []);
  return { layout, target, listing, byName, jobs, faults: [...listing.faults, ...jobFaults] };
}
