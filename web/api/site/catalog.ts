/** The routes that describe a tenant's configuration: its jobs, projects, pipelines and frozen job graphs. */
import { HTTPException } from 'hono/http-exception';
import { z } from 'zod';

import type { CatalogQuestion, FreezeTarget } from '../../../model/site/catalog.ts';
import { jsonText, notFound, readEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import type { WebServices } from '../services.ts';
import * as shapes from '../shapes/catalog.ts';

const TARGET = 'pipeline/:pipeline/project/:project{.+?}/branch/:branch{.+?}';

export function catalogEndpoints({ tenants }: WebServices): Endpoint[] {
  const route = (
    path: string,
    summary: string,
    answer: z.ZodType,
    questionOf: (call: Call) => CatalogQuestion,
  ) =>
    readEndpoint(path, {
      summary,
      answer,
      async handle(call) {
        const found = await tenants.answer(call.tenant, questionOf(call));
        if ('json' in found) return jsonText(call.context, found.json);
        throw 'missing' in found
          ? notFound(found.missing)
          : new HTTPException(422, { message: found.invalid });
      },
    });

  return [
    route('jobs', 'The jobs.', z.array(shapes.listedJobShape), () => ({ about: 'jobs' })),
    route('projects', 'The projects.', z.array(shapes.listedProjectShape), () => ({ about: 'projects' })),
    route('pipelines', 'The pipelines.', z.array(shapes.listedPipelineShape), () => ({
      about: 'pipelines',
    })),

    route('job/:job{.+}', "A job's variants.", z.array(shapes.variantShape), ({ param }) => ({
      about: 'job',
      name: param('job'),
    })),
    route('project/:project{.+}', "A project's configuration.", shapes.projectShape, ({ param }) => ({
      about: 'project',
      name: param('project'),
    })),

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

function targetOf({ param }: Call): FreezeTarget {
  return { pipeline: param('pipeline'), project: param('project'), branch: param('branch') };
}
