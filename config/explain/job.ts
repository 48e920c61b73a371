/** Explains why a job runs or does not, from the record that freezing keeps. */
import { jobsNamed, type Candidate, type Candidates } from '../freeze/candidates.ts';
import type { JobGraph } from '../freeze/graph.ts';
import type { FrozenJob } from '../freeze/job.ts';
import type { BranchMatch } from '../freeze/listing.ts';
import { describeWithheld } from '../freeze/setup/job.ts';
import type { Stanza } from '../items/project.ts';
import { SETUP_ATTRIBUTES } from '../items/setup/schema.ts';
import { isJob, type Sourced, type Variant } from '../layout/layout.ts';
import { showProblem, type ShownProblem } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { quoteList } from '../validate.ts';
import { locationOf, type SourceLocation } from './location.ts';
import { describeBranchMatch, describeChoice, describeRef } from './matchers.ts';

export interface ExplanationStep extends SourceLocation {
  /** An `entry` is the place where a project or a template lists the job. */
  readonly kind: 'project' | 'project-template' | 'job' | 'entry';
  readonly name: string;
  readonly applies: boolean;
  readonly reason: string;
  /** Which of `script`, `env`, `matrix` and their like the item sets, if any. */
  readonly sets?: readonly string[];
}

export interface JobExplanation {
  readonly job: string;
  readonly runs: boolean;
  readonly reason: string;
  /** The stanzas that list the job. */
  readonly listings: readonly ExplanationStep[];
  /** The job's variants, in the order in which they apply. */
  readonly variants: readonly ExplanationStep[];
  readonly errors: readonly ShownProblem[];
}

export function explainJob(
  candidates: Candidates,
  graph: JobGraph,
  job: string,
  hasFiles: boolean,
): JobExplanation {
  const { testedRef, project } = candidates.target;
  const candidate = candidates.byName.get(job);
  // A job with a matrix runs if any of its combinations does.
  const all = jobsNamed(candidates, job);
  const frozen = all.find(({ name }) => graph.choices.get(name)?.runs) ?? all[0];
  const listedAs = frozen?.cell?.job ?? job;

  const step = (match: BranchMatch<Variant | Sourced<Stanza>>, kind: ExplanationStep['kind']) => ({
    kind,
    name: match.item.definition.name ?? project.project,
    ...locationOf(match.item.origin, match.item.definition.at),
    applies: match.applies,
    reason: describeBranchMatch(match, testedRef),
    ...setupKeysOf(match.item.definition),
  });

  const { stanzas } = candidates.listing;
  const listings = stanzas.filter(({ item }) => mentions(candidates, item.definition, listedAs));
  const choice = frozen && graph.choices.get(frozen.name);
  const isChosen = choice?.runs ?? false;

  let reason =
    frozen && choice
      ? [describeChoice(frozen, choice, hasFiles), ...describeSetup(frozen, candidate)].join(' ')
      : whyAbsent(candidates, job, listings.length > 0);
  if (isChosen && graph.faults.length > 0) reason = 'It is chosen, but errors keep every job from running.';

  return {
    job,
    runs: isChosen && graph.faults.length === 0,
    reason,
    listings: listings.map((match) =>
      step(match, match.item.definition.isTemplate ? 'project-template' : 'project'),
    ),
    variants: [
      ...(candidate?.ancestry.matches ?? []).map((match) => step(match, 'job')),
      ...(candidate?.entries ?? []).map((match) => step(match, 'entry')),
    ],
    errors: [...graph.faults, ...loadErrorsOf(candidates, candidate)].map(showProblem),
  };
}

function setupKeysOf(definition: Variant['definition'] | Stanza): Pick<ExplanationStep, 'sets'> {
  const sets = SETUP_ATTRIBUTES.filter(
    (key) => 'attributes' in definition && definition.attributes[key] !== undefined,
  );
  return sets.length > 0 ? { sets } : {};
}

function describeSetup({ cell, setup }: FrozenJob, candidate: Candidate | undefined): string[] {
  const { combinations } = candidate ?? {};
  const ofCell = cell && `It is the combination ${JSON.stringify(cell.values)} of "${cell.job}".`;
  const matrix = combinations ? `Its matrix makes ${quoteList(combinations, 'and')}.` : ofCell;
  return [matrix, setup.withheld && describeWithheld(setup.withheld)].flatMap((sentence) => sentence ?? []);
}

/** True if the stanza lists the job, directly or through a template. */
function mentions({ layout, target }: Candidates, stanza: Stanza, job: string): boolean {
  const templates = (stanza.templates ?? []).flatMap((name) => layout.templates.get(name) ?? []);
  return [stanza, ...templates.map(({ definition }) => definition)].some(({ pipelines }) =>
    pipelines.get(target.pipeline)?.jobs.some(({ name }) => name === job),
  );
}

function whyAbsent({ layout, target, byName }: Candidates, job: string, isMentioned: boolean): string {
  const candidate = byName.get(job);
  const testedRef = describeRef(target.testedRef);

  if (!candidate) {
    if (isMentioned) return `No item that lists it applies to ${testedRef}.`;
    const unlisted = `${target.project.project} does not list it for ${target.pipeline}.`;
    if (isJob(layout, job)) return unlisted + didYouMean(job, byName.keys());
    return `No such job is defined, and ${unlisted}${didYouMean(job, byName.keys()) || didYouMean(job, layout.jobs.keys())}`;
  }

  const { unmatched, fault } = candidate.ancestry;
  if (fault) return fault.message;
  if (unmatched === undefined) return `None of the entries that list it applies to ${testedRef}.`;

  const who = unmatched === job ? 'It' : `Its ancestor "${unmatched}"`;
  return layout.jobs.has(unmatched)
    ? `${who} has no variant that applies.`
    : `${who} is not defined, or its definition has an error.`;
}

/** Returns the errors that dropped the definition of the job, or of its missing ancestor. */
function loadErrorsOf({ layout }: Candidates, candidate: Candidate | undefined): Candidates['faults'] {
  const name = candidate?.ancestry.unmatched;
  if (name === undefined) return [];
  return layout.problems.filter(({ severity, job }) => severity === 'error' && job === name);
}
