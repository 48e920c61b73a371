/** Answers the API's queries about a layout's jobs, projects and pipelines. */
import type { CatalogAnswer, CatalogQuestion, FreezeTarget } from '../../model/site/catalog.ts';
import { freezeCandidates } from '../freeze/candidates.ts';
import { buildGraph } from '../freeze/graph.ts';
import type { FrozenJob } from '../freeze/job.ts';
import { matrixJobOf } from '../layout/job-references.ts';
import { isJob, type Layout } from '../layout/layout.ts';
import { listProblems, summarizeProblem } from '../problem.ts';
import { SlowPatternError, withinTotalLimit } from '../regex/backtracking.ts';
import { didYouMean } from '../suggest.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { quoteList } from '../validate.ts';
import { toJson } from '../yaml/json.ts';
import { jobsJson, pipelinesJson, projectJson, projectsJson, variantJson } from './definitions.ts';
import { frozenJobJson, graphEntryJson } from './frozen.ts';

const MAX_FAULTS_SHOWN = 10;

export function queryCatalog(layout: Layout, question: CatalogQuestion): CatalogAnswer {
  switch (question.about) {
    case 'jobs':
      return found(jobsJson(layout));
    case 'projects':
      return found(projectsJson(layout));
    case 'pipelines':
      return found(pipelinesJson(layout));

    case 'job': {
      // A build is named after its combination, and its page links to the job by that name.
      const name = isJob(layout, question.name) ? question.name : matrixJobOf(layout, question.name);
      if (name === undefined) return missing('job', question.name, layout.jobs.keys());
      return found((layout.jobs.get(name) ?? []).map((variant) => variantJson(layout, variant)));
    }

    case 'project':
      return withProject(layout, question.name, (project) => found(projectJson(layout, project)));

    case 'job-graph':
      return withJobs(layout, question, (jobs) => found(jobs.map(graphEntryJson)));

    case 'frozen-job':
      return withJobs(layout, question, (jobs) => {
        const job = jobs.find(({ name }) => name === question.job);
        const names = jobs.filter(({ cell }) => cell?.job === question.job).map(({ name }) => name);
        const hint = names.length > 0 ? ` Its matrix makes ${quoteList(names, 'and')}.` : '';
        if (!job) return { missing: `The job "${question.job}" would not run there.${hint}` };
        return found(frozenJobJson(job, question.branch));
      });
  }
}

function found(value: object): CatalogAnswer {
  return { json: toJson(value) };
}

function missing(kind: string, name: string, known: Iterable<string>): CatalogAnswer {
  return { missing: `The tenant has no ${kind} "${name}".${didYouMean(name, known)}` };
}

type Answerer<Subject> = (subject: Subject) => CatalogAnswer;

function withProject(layout: Layout, name: string, answer: Answerer<ProjectSettings>): CatalogAnswer {
  const { projects } = layout.tenant;
  const project = projects.named(name);
  return project ? answer(project) : { missing: summarizeProblem(projects.notFound(name, [])).message };
}

function withJobs(layout: Layout, target: FreezeTarget, answer: Answerer<FrozenJob[]>): CatalogAnswer {
  const { pipeline, branch } = target;
  if (!layout.pipelines.has(pipeline)) return missing('pipeline', pipeline, layout.pipelines.keys());

  return withProject(layout, target.project, (project) => {
    const graph = withinTotalLimit(() =>
      buildGraph(freezeCandidates(layout, { project, pipeline, testedRef: { branch } })),
    );
    if (graph instanceof SlowPatternError) return { invalid: graph.message };
    if (graph.faults.length === 0) return answer(graph.jobs.map(({ job }) => job));

    return { invalid: listProblems('The jobs cannot be frozen.', graph.faults.slice(0, MAX_FAULTS_SHOWN)) };
  });
}
