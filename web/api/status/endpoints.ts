import { z } from 'zod';

import { notFound } from '../../http-errors.ts';
import { oncePerStatus } from '../../status-cache.ts';
import { getEndpoint, jsonText, readEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import { text } from '../query.ts';
import type { WebServices } from '../services.ts';
import * as shapes from '../shapes/status.ts';
import { configErrorsJson, configErrorsQuery } from './config-errors.ts';
import { liveStatus } from './live-status.ts';
import { statusJson } from './status-json.ts';
import { v2StatusJson, v2StatusShape } from './status-v2.ts';

export function statusEndpoints(services: WebServices): Endpoint[] {
  const { statuses, view } = services;
  const jsonOf = oncePerStatus((status) => statusJson(status, services, Date.now()));
  const textOf = oncePerStatus((status) => JSON.stringify(jsonOf(status)));
  const v2TextOf = oncePerStatus((status) => JSON.stringify(v2StatusJson(jsonOf(status))));
  const read = async ({ tenant }: Call) => jsonOf(await statuses.get(tenant));

  return [
    readEndpoint('status', {
      answer: shapes.statusShape,
      summary: 'All pipelines, with their queues, items and jobs.',
      handle: async ({ context, tenant }) => jsonText(context, textOf(await statuses.get(tenant))),
    }),
    readEndpoint('status/pipeline/:pipeline', {
      answer: shapes.pipelineShape,
      summary: 'One pipeline.',
      async handle(call) {
        const pipeline = (await read(call)).pipelines.find(({ name }) => name === call.param('pipeline'));
        if (!pipeline) throw notFound(`The tenant has no pipeline ${call.param('pipeline')}.`);
        return pipeline;
      },
    }),
    readEndpoint('status/change/:change{.+}', {
      answer: z.array(shapes.itemShape),
      summary: 'The items of one change, named as NUMBER,PATCHSET, as NUMBER or by its label.',
      handle: async (call) => itemsOfChange(await read(call), call.param('change')),
    }),
    readEndpoint('status/events', {
      answer: 'text/event-stream',
      summary: 'The status as rows, and then each change to them. The status page reads it.',
      handle: liveStatus(statuses),
    }),
    readEndpoint('tenant-status', {
      summary: 'How many errors the configuration has.',
      answer: z.object({ config_error_count: z.number() }),
      handle: async (call) => ({ config_error_count: (await read(call)).config_errors }),
    }),
    readEndpoint('config-errors', {
      query: configErrorsQuery,
      summary: 'The errors and warnings in the configuration.',
      answer: z.array(shapes.configErrorShape),
      handle: async ({ tenant, query }) => configErrorsJson(await statuses.get(tenant), query),
    }),
    getEndpoint('/status.json', {
      needs: 'nothing',
      answer: v2StatusShape,
      summary:
        'The status of one tenant as Zuul v2 gave it, for those who may read that tenant. The first by default.',
      query: z.object({ tenant: text.optional() }),
      async handle({ context, caller, query }) {
        const tenant = query.tenant ?? view.tenants[0] ?? '';
        await caller.require('read', tenant);
        return jsonText(context, v2TextOf(await statuses.get(tenant)));
      },
    }),
  ];
}

function itemsOfChange({ pipelines }: shapes.StatusJson, change: string): shapes.ItemJson[] {
  return pipelines
    .flatMap(({ change_queues: queues }) => queues.flatMap(({ heads }) => heads.flat()))
    .filter(({ refs }) =>
      refs.some(({ id, label, commit }) => {
        const [number] = id.split(',');
        return [id, number, `${number ?? ''},${commit}`, label].includes(change);
      }),
    );
}
