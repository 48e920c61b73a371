import { checkoutOptionsJson } from '../../config/freeze/checkout-options.ts';
import { listProblems } from '../../config/problem.ts';
import { toJson } from '../../config/yaml/json.ts';
import { UserError } from '../../model/faults/errors.ts';
import { say } from '../terminal.ts';
import { jobJsonOf, type FrozenJobJson, type PlaybookJson } from './job-json.ts';
import { freezeTarget, type TargetOptions } from './target.ts';

export async function freeze(options: TargetOptions): Promise<void> {
  const { graph, candidates } = await freezeTarget(options);
  if (graph.faults.length > 0) throw new UserError(listProblems('The jobs cannot be frozen.', graph.faults));

  const { layout, target } = candidates;
  const jobs = graph.jobs.map(({ job }) => ({
    ...jobJsonOf(job),
    ...checkoutOptionsJson(layout, target.project, job),
  }));
  if (options.json) return console.log(toJson(jobs, 2));
  if (jobs.length === 0)
    return say('No job would run. "sluice why", with the same options, gives the reasons.');

  for (const [index, job] of jobs.entries()) {
    if (index > 0) say();
    print(job);
  }
}

function print(job: FrozenJobJson): void {
  say(job.voting ? job.name : `${job.name} (non-voting)`);

  for (const [label, values] of rowsOf(job)) {
    for (const [index, value] of values.entries()) say(`  ${(index === 0 ? label : '').padEnd(19)}${value}`);
  }
}

function rowsOf(job: FrozenJobJson): [label: string, values: string[]][] {
  const atBranch = (project: string) =>
    [project, job.required_project_overrides[project]].filter(Boolean).join(' at ');

  return [
    ['dependencies', job.dependencies.map(({ name, soft }) => (soft ? `${name} (soft)` : name))],
    ['nodeset', job.nodeset.map(({ name, label }) => `${name}: ${label}`)],
    ['timeout', job.timeout ? [`${job.timeout} s`] : []],
    ['post-timeout', job.post_timeout ? [`${job.post_timeout} s`] : []],
    ['attempts', [String(job.attempts)]],
    ['gearman', settings(job.gearman ?? {})],
    ['external', settings(job.external ?? {})],
    ['matrix', settings(job.matrix ?? {})],
    ['services', settings(job.services ?? {})],
    ['network', job.network ? [job.network] : []],
    ['limits', settings(job.limits ?? {})],
    ['cache', job.cache?.map((cache) => toJson(cache)) ?? []],
    ['outputs', [...(job.outputs ?? [])]],
    ['pre-run', job.pre_run.flatMap(describeStep)],
    ['run', job.run.flatMap(describeStep)],
    ['post-run', job.post_run.flatMap(describeStep)],
    ['cleanup-run', job.cleanup_run.flatMap(describeStep)],
    ['override-checkout', job.override_checkout ? [job.override_checkout] : []],
    ['required-projects', job.required_projects.map(atBranch)],
    ['submodules', job.submodules ?? []],
    ['lfs', job.lfs ?? []],
    ['vars', settings(job.vars)],
    ['extra-vars', settings(job.extra_vars)],
    ['host-vars', settings(job.host_vars)],
    ['group-vars', settings(job.group_vars)],
  ];
}

function settings(mapping: object): string[] {
  return Object.entries(mapping)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}: ${toJson(value)}`);
}

/** Each step has its own container and variables, since a trusted one takes neither from an untrusted project. */
function describeStep({
  project,
  branch,
  path,
  trusted,
  secrets,
  script,
  env,
  container,
}: PlaybookJson): string[] {
  const notes = [trusted && 'trusted', secrets.length > 0 && `secrets: ${secrets.join(', ')}`];
  const note = notes.filter(Boolean).join('; ');
  const lines = script?.trimEnd().split('\n') ?? [];

  const details = [...settings({ container, env }), ...lines.map((line) => `| ${line}`)];
  return [
    `${project} (${branch}) ${path || 'script'}${note && `  [${note}]`}`,
    ...details.map((line) => `  ${line}`),
  ];
}
