/** The routes that describe a tenant's configuration: its jobs, projects, pipelines and frozen job graphs. */
import { z } from 'zod';

import type { CatalogQuestion, FreezeTarget } from '../../../model/site/catalog.ts';
import { httpError, notFound } from '../../http-errors.ts';
import { jsonText, readEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import type { WebServices } from '../services.ts';
import * as shapes from '../shapes/catalog.ts';

const TARGET = 'pipeline/:pipeline/project/:project{.+?}/branch/:branch{.+?}';

type QuestionOf = (call: Call) => CatalogQuestion;

export function catalogEndpoints({ tenants }: WebServices): Endpoint[] {
  const route = (path: string, summary: string, answer: z.ZodType, questionOf: QuestionOf) =>
    readEndpoint(path, {
      summary,
      answer,
      async handle(call) {
        const found = await tenants.answer(call.tenant, questionOf(call));
        if ('json' in found) return jsonText(call.context, found.json);
        throw 'missing' in found ? notFound(found.missing) : httpError(422, found.invalid);
      },
    });

  return [
    route('jobs', 'The jobs.', z.array(shapes.listedJobShape), () => ({ about: 'jobs' })),
    route('projects', 'The projects.', z.array(shapes.listedProjectShape), () => ({ about: 'projects' })),
    route('pipelines', 'The pipelines.', z.array(shapes.listedPipelineShape), () => ({ about: 'pipelines' })),

    route('job/:job{.+}', "A job's variants.", z.array(shapes.variantShape), named('job')),
    route('project/:project{.+}', "A project's configuration.", shapes.projectShape, named('project')),

    route(
      `${TARGET}/freeze-jobs`,
      'The jobs that would run, with no file matcher applied.',
      z.array(shapes.graphEntryShape),
      (call) => ({ about: 'job-graph', ...targetOf(call) }),
    ),
    route(
      `${TARGET}/freeze-job/:job{.+}`,
      'One of those jobs, fully resolved.',
      shapes.frozenJobShape,
      (call) => ({ about: 'frozen-job', ...targetOf(call), job: call.param('job') }),
    ),
  ];
}

function named(about: 'job' | 'project'): QuestionOf {
  return ({ param }) => ({ about, name: param(about) });
}

function targetOf({ param }: Call): FreezeTarget {
  return { pipeline: param('pipeline'), project: param('project'), branch: param('branch') };
}
