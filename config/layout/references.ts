/**
 * Checks the references between items. An item that fails a check stays in the layout, as in Zuul, so that one
 * missing job does not take all the other jobs of its project with it.
 */
import { faultInFrozenBranch } from '../../model/merge-freeze.ts';
import type { PipelineDefinition } from '../items/pipeline.ts';
import type { Stanza } from '../items/project.ts';
import { error, notDefined, warning, type Finding, type Problem } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { quoteList } from '../validate.ts';
import { findDependencyCycle, findParentCycles } from './cycles.ts';
import { externalJobRefused, isExternal, mayRunExternalJobs } from './external-jobs.ts';
import { checkJobReferences, jobNotDefined } from './job-references.ts';
import { errorIn, isJob, problemAt, type ItemOrigin, type Layout, type Sourced } from './layout.ts';
import { alternativesOf } from './nodesets.ts';
import { chosenMergeMode } from './projects.ts';

export function checkReferences(layout: Layout, problems: Problem[]): void {
  const report = (origin: ItemOrigin, findings: Iterable<Finding>) => {
    for (const finding of findings) problems.push(problemAt(origin, finding));
  };

  for (const { definition, origin } of layout.pipelines.values()) {
    for (const [index, name] of definition.spec.supercedes.entries()) {
      const message = `The pipeline "${name}" is not defined.${didYouMean(name, layout.pipelines.keys())}`;
      if (!layout.pipelines.has(name))
        report(origin, [error([...definition.at, 'supercedes', index], message)]);
    }
  }

  for (const { definition, origin } of layout.pipelines.values())
    report(origin, checkMergeFreezes(layout, definition));

  for (const { definition, origin } of layout.nodesets.values()) {
    const alternatives = alternativesOf(layout, definition.name, [...definition.at, 'alternatives']);
    if (!Array.isArray(alternatives)) report(origin, [alternatives]);
  }

  for (const variant of [...layout.jobs.values()].flat())
    report(variant.origin, checkJobReferences(layout, variant));
  for (const problem of findParentCycles(layout)) problems.push(problem);

  for (const stanza of stanzasInUse(layout)) report(stanza.origin, checkStanza(layout, stanza));
  for (const project of layout.stanzas.keys()) problems.push(...checkMergeMode(layout, project));
}

/** A merge freeze on a project or a branch that cannot exist would look active, and stop nothing. */
function* checkMergeFreezes({ tenant }: Layout, { spec, at }: PipelineDefinition): Generator<Finding> {
  if (!spec.freezes?.length) return;
  const names = tenant.projects.all.map(({ project }) => project);

  for (const [index, { projects = [], branches = [] }] of spec.freezes.entries()) {
    for (const name of projects.filter((project) => !names.includes(project))) {
      const message = `The tenant has no project "${name}", so this freeze does not hold it.`;
      yield warning([...at, 'freezes', index, 'projects'], message + didYouMean(name, names));
    }
    for (const message of branches.flatMap((pattern) => faultInFrozenBranch(pattern) ?? []))
      yield warning([...at, 'freezes', index, 'branches'], message);
  }
}

/** A template that no project uses is not checked: libraries hold many for jobs that a tenant lacks. */
function stanzasInUse({ stanzas, templates }: Layout): Set<Sourced<Stanza>> {
  const inUse = new Set([...stanzas.values()].flat());

  for (const { definition } of inUse) {
    for (const name of definition.templates ?? [])
      for (const template of templates.get(name) ?? []) inUse.add(template);
  }
  return inUse;
}

function checkStanza(layout: Layout, { definition, origin }: Sourced<Stanza>): Finding[] {
  const found: Finding[] = [];

  for (const [index, name] of definition.templates?.entries() ?? []) {
    if (!layout.templates.has(name)) found.push(templateNotDefined(layout, definition, index));
  }

  for (const [pipeline, projectPipeline] of definition.pipelines) {
    // Shared templates name pipelines that many tenants lack, so only a likely misspelling gets a warning.
    const hint = layout.pipelines.has(pipeline) ? '' : didYouMean(pipeline, layout.pipelines.keys());
    if (hint) found.push(warning([...definition.at, pipeline], `There is no pipeline "${pipeline}".${hint}`));

    const spec = layout.pipelines.get(pipeline)?.definition.spec;
    const refusesExternalJobs = spec !== undefined && !mayRunExternalJobs(spec);

    for (const job of projectPipeline.jobs) {
      if (refusesExternalJobs && isExternal(layout, job))
        found.push(error(job.at, externalJobRefused(job.name, pipeline)));
      if (!isJob(layout, job.name)) found.push(jobNotDefined(layout, job.name, job.at));
      if (!job.isBare) found.push(...checkJobReferences(layout, { definition: job, origin }));
    }

    const cycle = findDependencyCycle(layout, projectPipeline, origin);
    if (cycle) found.push(cycle);
  }
  return found;
}

export function templateNotDefined({ templates }: Layout, stanza: Stanza, index: number): Finding {
  const name = stanza.templates?.[index] ?? '';
  return notDefined('project template', name, [...stanza.at, 'templates', index], () => templates.keys());
}

function checkMergeMode(layout: Layout, project: ProjectSettings): Problem[] {
  const chosen = chosenMergeMode(layout, project);
  const modes = layout.tenant.merging.get(project.connection)?.modes;
  if (!chosen || !modes || modes.includes(chosen.mode)) return [];

  const message = `The forge of ${project.project} cannot merge by "${chosen.mode}". Use ${quoteList(modes, 'or')}.`;
  return [errorIn(chosen.stanza, ['merge-mode'], message)];
}
