/** Explains a job or one of its variables, with no service running. */
import { explainJob, type ExplanationStep, type JobExplanation } from '../../config/explain/job.ts';
import { describeLocation } from '../../config/explain/location.ts';
import { describeRef } from '../../config/explain/matchers.ts';
import { explainVariable } from '../../config/explain/variable.ts';
import { jobsNamed } from '../../config/freeze/candidates.ts';
import { formatProblem, showProblem } from '../../config/problem.ts';
import { didYouMean } from '../../config/suggest.ts';
import { toJson } from '../../config/yaml/json.ts';
import { UserError } from '../../model/faults/errors.ts';
import { UsageError } from '../program.ts';
import { say } from '../terminal.ts';
import { freezeTarget, type FrozenTarget, type TargetOptions } from './target.ts';

export interface WhyOptions extends TargetOptions {
  readonly job?: string;
  readonly var?: string;
}

export async function why(options: WhyOptions): Promise<void> {
  const { job, var: variable } = options;
  if (variable !== undefined && job === undefined)
    throw new UsageError('A variable belongs to a job. Give --job too.');

  const frozen = await freezeTarget(options);
  const explain = (name: string) =>
    explainJob(frozen.candidates, frozen.graph, name, options.files !== undefined);

  if (job === undefined) return printAllJobs(frozen, jobNamesIn(frozen).map(explain), options.json);
  if (variable !== undefined) return printVariable(frozen, explain(job), variable, options.json);
  if (options.json) console.log(toJson(explain(job), 2));
  else printJob(frozen, explain(job));
}

/** The names include jobs that only other branches list, since those are the jobs that people look for in vain. */
function jobNamesIn({ candidates: { byName, listing, target } }: FrozenTarget): string[] {
  const anywhere = listing.stanzas.flatMap(
    ({ item }) => item.definition.pipelines.get(target.pipeline)?.jobs ?? [],
  );
  return [...new Set([...byName.keys(), ...anywhere.map(({ name }) => name)])];
}

function describeTarget({ candidates: { target } }: FrozenTarget): string {
  return `in ${target.pipeline} for ${target.project.project} on ${describeRef(target.testedRef)}`;
}

function printAllJobs(frozen: FrozenTarget, explanations: readonly JobExplanation[], json?: boolean): void {
  if (json) return console.log(toJson(explanations, 2));

  if (explanations.length === 0) say(`No job is listed ${describeTarget(frozen)}.`);
  for (const { job, runs, reason } of explanations) say(`${runs ? 'runs   ' : 'skipped'}  ${job}: ${reason}`);
  for (const fault of frozen.graph.faults) console.log(`\n${formatProblem(showProblem(fault))}`);
}

function printJob(frozen: FrozenTarget, explanation: JobExplanation): void {
  const { job, runs, reason, listings, variants, errors } = explanation;
  say(`${job} ${runs ? 'runs' : 'does not run'} ${describeTarget(frozen)}.`);
  say(reason);

  printSteps('Listed by:', listings);
  printSteps('Variants, in order:', variants);
  for (const problem of errors) console.log(`\n${formatProblem(problem)}`);
}

function printSteps(heading: string, steps: readonly ExplanationStep[]): void {
  if (steps.length === 0) return;

  say();
  say(heading);
  for (const step of steps) {
    say(`  ${step.applies ? 'applies' : 'skipped'}  ${step.kind} ${step.name}, ${describeLocation(step)}`);
    say(`           ${step.reason}${step.sets ? ` It sets ${step.sets.join(', ')}.` : ''}`);
  }
}

function printVariable(
  frozen: FrozenTarget,
  explanation: JobExplanation,
  variable: string,
  json?: boolean,
): void {
  const { candidates } = frozen;
  const { job: name, reason } = explanation;
  const job = jobsNamed(candidates, name)[0];
  if (!job) throw new UserError(`The job "${name}" does not run here, so it has no variables. ${reason}`);

  const scopes = explainVariable(candidates, job, variable);
  if (json) return console.log(toJson({ job: name, variable, scopes }, 2));
  if (scopes.length === 0)
    say(`Nothing sets ${variable} for ${name}.${didYouMean(variable, Object.keys(job.variables))}`);

  for (const { scope, value, assignments } of scopes) {
    say(`In ${scope}, ${variable} ${value === undefined ? 'is not set' : `is ${toJson(value)}`}`);
    for (const assignment of assignments) {
      say(`  ${assignment.effect.padEnd(10)}  ${assignment.by}, ${describeLocation(assignment)}`);
      say(`              ${toJson(assignment.value)}`);
    }
  }
}
