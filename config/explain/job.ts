/** Why a job runs or does not, from the record that freezing keeps. */
import type { Candidate, Candidates } from '../freeze/candidates.ts';
import type { Graph } from '../freeze/graph.ts';
import type { Verdict } from '../freeze/listing.ts';
import type { Stanza } from '../items/project.ts';
import { isJob, type Placed, type Variant } from '../layout/layout.ts';
import { showProblem, type ShownProblem } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { describeAim, describeChoice, describeVerdict } from './matchers.ts';
import { placeOf, type Place } from './location.ts';

export interface Step extends Place {
  /** `entry` is where a project or a template lists the job. */
  readonly kind: 'project' | 'project-template' | 'job' | 'entry';
  readonly name: string;
  readonly applies: boolean;
  readonly reason: string;
}

export interface JobExplanation {
  readonly job: string;
  readonly runs: boolean;
  readonly reason: string;
  /** The items that list the job. */
  readonly listings: readonly Step[];
  /** In the order in which they apply. */
  readonly variants: readonly Step[];
  readonly errors: readonly ShownProblem[];
}

export function explainJob(
  candidates: Candidates,
  graph: Graph,
  job: string,
  hasFiles: boolean,
): JobExplanation {
  const { aim, project } = candidates.target;
  const candidate = candidates.byName.get(job);
  const step = (verdict: Verdict<Variant | Placed<Stanza>>, kind: Step['kind']): Step => {
    const { definition, origin } = verdict.item;
    const name = definition.name ?? project.project;
    return {
      kind,
      name,
      ...placeOf(origin, definition.at),
      applies: verdict.applies,
      reason: describeVerdict(verdict, aim),
    };
  };

  const listings = candidates.listing.stanzas.filter(({ item }) =>
    mentions(candidates, item.definition, job),
  );
  const choice = graph.choices.get(job);
  const isChosen = choice?.runs ?? false;

  let reason =
    candidate?.job && choice
      ? describeChoice(candidate.job, choice, hasFiles)
      : whyAbsent(candidates, candidate, job, listings.length > 0);
  if (isChosen && graph.faults.length > 0) reason = 'It is chosen, but errors keep every job from running.';

  return {
    job,
    runs: isChosen && graph.faults.length === 0,
    reason,
    listings: listings.map((verdict) =>
      step(verdict, verdict.item.definition.isTemplate ? 'project-template' : 'project'),
    ),
    variants: [
      ...(candidate?.ancestry.verdicts ?? []).map((verdict) => step(verdict, 'job')),
      ...(candidate?.entries ?? []).map((verdict) => step(verdict, 'entry')),
    ],
    errors: [...graph.faults, ...loadErrorsOf(candidates, candidate)].map(showProblem),
  };
}

/** Whether an item lists the job, itself or through a template. */
function mentions({ layout, target }: Candidates, stanza: Stanza, job: string): boolean {
  const templates = (stanza.templates ?? []).flatMap((name) => layout.templates.get(name) ?? []);
  return [stanza, ...templates.map(({ definition }) => definition)].some(({ pipelines }) =>
    pipelines.get(target.pipeline)?.jobs.some(({ name }) => name === job),
  );
}

function whyAbsent(
  { layout, target, byName }: Candidates,
  candidate: Candidate | undefined,
  job: string,
  isMentioned: boolean,
): string {
  const aim = describeAim(target.aim);

  if (!candidate) {
    if (isMentioned) return `No item that lists it applies to ${aim}.`;
    const unlisted = `${target.project.project} does not list it for ${target.pipeline}.`;
    if (isJob(layout, job)) return unlisted + didYouMean(job, byName.keys());
    return `No such job is defined, and ${unlisted}${didYouMean(job, byName.keys()) || didYouMean(job, layout.jobs.keys())}`;
  }

  const { unmatched, fault } = candidate.ancestry;
  if (fault) return fault.message;
  if (unmatched === undefined) return `None of the entries that list it applies to ${aim}.`;

  const who = unmatched === job ? 'It' : `Its ancestor "${unmatched}"`;
  return layout.jobs.has(unmatched)
    ? `${who} has no variant that applies.`
    : `${who} is not defined, or its definition has an error.`;
}

/** The errors that dropped a definition of the job, or of the ancestor that it lacks. */
function loadErrorsOf({ layout }: Candidates, candidate: Candidate | undefined): Candidates['faults'] {
  const name = candidate?.ancestry.unmatched;
  return name === undefined
    ? []
    : layout.problems.filter(({ severity, job }) => severity === 'error' && job === name);
}
