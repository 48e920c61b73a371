/** The routes for autoholds, which keep the nodes of failed builds for debugging. */
import { randomBytes } from 'node:crypto';
import { z } from 'zod';

import { MAX_HOLD_REASON_LENGTH, type PoolStatus } from '../../../model/node.ts';
import { badRequest, notFound } from '../../http-errors.ts';
import { commandEndpoint, endpoint, readEndpoint, TENANT, type Call, type Endpoint } from '../endpoint.ts';
import { text } from '../query.ts';
import { projectNamed, type WebServices } from '../services.ts';
import { holdShape, type HoldJson } from '../shapes/site.ts';

type HoldStatus = PoolStatus['holds'][number];

const DAY_SECONDS = 86_400;
const MAX_KEEP_SECONDS = 3650 * DAY_SECONDS;

const holdBody = z
  .object({
    job: text.min(1),
    reason: z.string().transform((reason) => reason.slice(0, MAX_HOLD_REASON_LENGTH)),
    count: z.int().min(1).max(1000).default(1),
    change: z.union([text.regex(/^[^,]*$/, 'give no patchset'), z.int()]).nullish(),
    ref: text.nullish(),
    node_hold_expiration: z.int().min(0).max(MAX_KEEP_SECONDS).nullish(),
  })
  .refine(({ change, ref }) => !(change && ref), { error: 'give either this or "change"', path: ['ref'] });

export function autoholdEndpoints(services: WebServices): Endpoint[] {
  const { pool, operations } = services;
  const holds = z.array(holdShape);

  async function holdsOf(tenant: string, projectName?: string): Promise<HoldJson[]> {
    const [status, projects] = await Promise.all([pool.get(), services.tenants.projectsOf(tenant)]);
    const wanted = projectName === undefined ? undefined : await projectNamed(services, tenant, projectName);

    return status.holds
      .filter((hold) => hold.tenant === tenant && hold.project === (wanted ?? hold).project)
      .map((hold) => holdJson(hold, status, projects.named(hold.project)?.canonicalName));
  }

  async function holdOf({ tenant, param }: Call): Promise<HoldJson> {
    const hold = (await holdsOf(tenant)).find(({ id }) => id === param('id'));
    if (!hold) throw notFound(`The tenant has no autohold ${param('id')}.`);
    return hold;
  }

  return [
    readEndpoint('autohold', {
      answer: holds,
      summary: 'The autoholds.',
      query: z.object({ project: text.optional() }),
      handle: ({ tenant, query }) => holdsOf(tenant, query.project),
    }),
    readEndpoint('project/:project{.+}/autohold', {
      answer: holds,
      summary: "A project's autoholds.",
      handle: ({ tenant, param }) => holdsOf(tenant, param('project')),
    }),
    readEndpoint('autohold/:id', {
      answer: holdShape,
      summary: 'One autohold.',
      handle: holdOf,
    }),
    commandEndpoint('project/:project{.+}/autohold', {
      needs: 'autohold',
      body: holdBody,
      summary: 'Keeps the nodes of the next builds of a job that fail.',
      async handle({ tenant, param, body: { job, reason, count, ...body } }) {
        const { project } = await projectNamed(services, tenant, param('project'));

        const refusal = await operations.addHold({
          id: randomBytes(4).toString('hex'),
          tenant,
          project,
          job,
          reason,
          count,
          keepSeconds: body.node_hold_expiration ?? DAY_SECONDS,
          change: body.change ? String(body.change) : undefined,
          ref: body.ref || undefined,
        });
        if (refusal !== undefined) throw badRequest(refusal);

        pool.forget();
        return true as const;
      },
    }),
    endpoint({
      method: 'delete',
      path: `${TENANT}/autohold/:id`,
      needs: 'autohold',
      answer: '',
      summary: 'Deletes an autohold, and the nodes that it keeps.',
      async handle(call) {
        await operations.deleteHold((await holdOf(call)).id);
        pool.forget();
        return call.context.body(null, 204);
      },
    }),
  ];
}

function holdJson(hold: HoldStatus, pool: PoolStatus, canonicalName = hold.project): HoldJson {
  const held = pool.nodes.filter((node) => node.hold === hold.id);
  const builds = [...new Set(held.map(({ heldBuild = '' }) => heldBuild))];

  return {
    id: hold.id,
    tenant: hold.tenant,
    project: canonicalName,
    job: hold.job,
    ref_filter: hold.change === undefined ? (hold.ref ?? '.*') : `${hold.project}#${hold.change}`,
    max_count: hold.count,
    current_count: hold.used,
    reason: hold.reason,
    node_expiration: hold.keepSeconds,
    expired: null,
    nodes: builds.map((build) => ({
      build,
      nodes: held.filter(({ heldBuild = '' }) => heldBuild === build).map(({ id }) => id),
    })),
  };
}
