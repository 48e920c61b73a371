/** The routes for past builds and buildsets, and the badge. */
import { z } from 'zod';

import { zuulResult, type BuildFilter, type BuildsetFilter } from '../../../model/builds/history.ts';
import { notFound } from '../../http-errors.ts';
import { readEndpoint, type Endpoint } from '../endpoint.ts';
import { repeatable, text, trueOrFalse, wholeNumber } from '../query.ts';
import type { WebServices } from '../services.ts';
import { buildsetShape, buildShape } from '../shapes/history.ts';
import { buildJson, buildsetJson } from './history-json.ts';

const MAX_PAGE = 1000;
const MAX_SKIP = 1_000_000;
const MAX_BUILDS_OF_A_BUILDSET = 5000;

const SVG = 'image/svg+xml';
const WHY_MISSING = 'It may have been pruned, or not have reached the database yet.';

const refQuery = z.object({
  project: repeatable(text),
  pipeline: repeatable(text),
  branch: repeatable(text),
});

const buildsetQuery = refQuery.extend({
  uuid: repeatable(text),
  event_id: repeatable(text),
  change: repeatable(wholeNumber()),
  patchset: repeatable(wholeNumber()),
  ref: repeatable(text),
  newrev: repeatable(text),
  result: repeatable(text),
  exclude_result: repeatable(text),
  complete: trueOrFalse.optional(),
  idx_min: wholeNumber().optional(),
  idx_max: wholeNumber().optional(),
  skip: wholeNumber(MAX_SKIP).default(0),
  limit: wholeNumber(MAX_PAGE).default(50),
});

const buildQuery = buildsetQuery.extend({
  job_name: repeatable(text),
  voting: trueOrFalse.optional(),
  final: trueOrFalse.optional(),
  held: trueOrFalse.optional(),
});

export function historyEndpoints({ history }: WebServices): Endpoint[] {
  return [
    readEndpoint('builds', {
      query: buildQuery,
      answer: z.array(buildShape),
      summary: 'Builds, newest first. In job_name, project, branch and pipeline, a * stands for any text.',
      handle: async ({ tenant, query }) => (await history.builds(buildFilter(tenant, query))).map(buildJson),
    }),
    readEndpoint('build/:uuid', {
      answer: buildShape,
      summary: 'One build.',
      async handle({ tenant, param }) {
        const [build] = await history.builds({ tenant, uuid: [param('uuid')], limit: 1 });
        if (!build) throw notFound(`There is no such build. ${WHY_MISSING}`);
        return buildJson(build);
      },
    }),
    readEndpoint('buildsets', {
      query: buildsetQuery,
      answer: z.array(buildsetShape),
      summary: 'Buildsets, newest first.',
      handle: async ({ tenant, query }) =>
        (await history.buildsets(buildsetFilter(tenant, query))).map(buildsetJson),
    }),
    readEndpoint('buildset/:uuid', {
      answer: buildsetShape,
      summary: 'One buildset, with its builds.',
      async handle({ tenant, param }) {
        const uuid = [param('uuid')];
        const [buildset] = await history.buildsets({ tenant, uuid, limit: 1 });
        if (!buildset) throw notFound(`There is no such buildset. ${WHY_MISSING}`);

        const builds = await history.builds({ tenant, buildset: uuid, limit: MAX_BUILDS_OF_A_BUILDSET });
        return { ...buildsetJson(buildset), builds: builds.reverse().map(buildJson) };
      },
    }),
    readEndpoint('badge', {
      query: refQuery,
      answer: SVG,
      summary: 'A picture that says whether the latest buildset passed.',
      async handle({ context, tenant, query }) {
        const filter = { tenant, ...query, isComplete: true, excludedResult: ['DEQUEUED'], limit: 1 };
        const [latest] = await history.buildsets(filter);
        if (!latest) throw notFound('No buildset has ended there yet.');

        return context.body(badge(zuulResult(latest) === 'SUCCESS'), 200, { 'Content-Type': SVG });
      },
    }),
  ];
}

function buildsetFilter(tenant: string, query: z.output<typeof buildsetQuery>): BuildsetFilter {
  const { event_id: event, exclude_result: excludedResult, complete: isComplete, ...rest } = query;
  const { idx_min: minId, idx_max: maxId, ...same } = rest;
  return { ...same, tenant, event, excludedResult, isComplete, minId, maxId };
}

function buildFilter(tenant: string, query: z.output<typeof buildQuery>): BuildFilter {
  const { job_name: job, voting: isVoting, final: isFinal, held: isHeld, ...shared } = query;
  return { ...buildsetFilter(tenant, shared), job, isVoting, isFinal, isHeld };
}

function badge(hasPassed: boolean): string {
  const [word, colour] = hasPassed ? ['passing', '#17753a'] : ['failing', '#c2262e'];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="104" height="20" role="img" aria-label="Sluice: ${word}">
  <rect width="104" height="20" rx="3" fill="${colour}"/>
  <path d="M3 0h45v20H3a3 3 0 0 1-3-3V3a3 3 0 0 1 3-3" fill="#444"/>
  <g fill="#fff" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11" text-anchor="middle">
    <text x="24" y="14">Sluice</text><text x="76" y="14">${word}</text>
  </g>
</svg>
`;
}
