/** Freezes every job that a project lists for a pipeline and a branch. Nothing here depends on one change. */
import { ruleOfVariant } from '../layout/branch-rules.ts';
import { NOOP, type Layout, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
import { traceAncestry, type Ancestry } from './ancestry.ts';
import { freezeJob, type FrozenJob } from './job.ts';
import { applied, judge, listJobs, type Listing, type Target, type Verdict } from './listing.ts';

/** A listed job, with the record of why each of its variants did or did not apply. */
export interface Candidate {
  readonly entries: readonly Verdict<Variant>[];
  readonly ancestry: Ancestry;
  /** Absent when no entry applies, or the job or an ancestor has no variant that does. */
  readonly job?: FrozenJob;
}

export interface Candidates {
  readonly layout: Layout;
  readonly target: Target;
  readonly listing: Listing;
  readonly byName: ReadonlyMap<string, Candidate>;
  readonly jobs: readonly FrozenJob[];
  /** With any of these, no job runs. */
  readonly faults: readonly Problem[];
}

export function freezeCandidates(layout: Layout, target: Target): Candidates {
  const listing = listJobs(layout, target);
  const projectVariables = applied(listing.stanzas).flatMap(({ definition: { vars } }) =>
    vars ? [vars] : [],
  );

  const byName = new Map<string, Candidate>();
  for (const [name, listed] of listing.entries) {
    const verdicts = listed.map((entry) => judge(entry, ruleOfVariant(layout, entry), target.aim));
    const entries = applied(verdicts);
    const isTraced = name !== NOOP && entries.length > 0;
    const ancestry = isTraced ? traceAncestry(layout, name, entries, target.aim) : { verdicts: [] };

    const applies = entries.length > 0 && ancestry.unmatched === undefined && !ancestry.fault;
    const parts = { variants: applied(ancestry.verdicts), entries, projectVariables };
    byName.set(name, {
      entries: verdicts,
      ancestry,
      job: applies ? freezeJob(layout, target, name, parts) : undefined,
    });
  }

  const all = [...byName.values()];
  const faults = [
    ...listing.faults,
    ...all.flatMap(({ ancestry, job }) => ancestry.fault ?? job?.fault ?? []),
  ];
  return { layout, target, listing, byName, jobs: all.flatMap(({ job }) => job ?? []), faults };
}
