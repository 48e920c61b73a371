/** The routes for the actor tree and dead letters. */
import { z } from 'zod';

import { labelOf } from '../../../model/speculation.ts';
import type { TenantStatus } from '../../../model/status.ts';
import { cellOf } from '../../../runtime/address.ts';
import type { CellOutline } from '../../../runtime/cell/inspection.ts';
import { badRequest, httpError, notFound } from '../../http-errors.ts';
import { RequestCache } from '../../request-cache.ts';
import { itemsOf } from '../../status-cache.ts';
import { tenantOf } from '../../tracing/visibility.ts';
import { commandEndpoint, readEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import { text } from '../query.ts';
import type { WebServices } from '../services.ts';
import { actorStateShape, cellShape, deadLetterShape, type CellJson } from '../shapes/tracing.ts';

/** Says what each item and build is doing, keyed by its actor's address without the cell. */
type Activities = Map<string, string>;

export function actorEndpoints({ tracing, view, statuses, operations }: WebServices): Endpoint[] {
  const outlines = new RequestCache<CellOutline>(
    (cell) => tracing.outline(cell),
    ({ actors }) => 200 + actors.length,
  );

  /** Lists the tenant's own cells, and the cells that all tenants share. */
  function cellsOf(tenant: string): string[] {
    const cells = new Set(view.members().flatMap((member) => member.cells));
    return [...cells].filter((cell) => (tenantOf(cell) ?? tenant) === tenant).sort();
  }

  async function deadLettersOf({ caller, tenant }: Call) {
    const isSiteAdmin = await caller.isSiteAdmin();
    const cells = cellsOf(tenant).filter((cell) => isSiteAdmin || tenantOf(cell) === tenant);
    const found = await Promise.all(cells.map((cell) => outlines.get(cell).catch(() => undefined)));
    return found.flatMap((outline) => outline?.deadLetters ?? []).sort((a, b) => b.timeMs - a.timeMs);
  }

  return [
    readEndpoint('actors', {
      answer: z.array(cellShape),
      summary: "The tenant's cells and those that all tenants share, with their actors.",
      async handle({ tenant }) {
        const activities = activitiesIn(await statuses.get(tenant).catch(() => undefined));
        const describe = async (cell: string) =>
          cellJson(cell, await outlines.get(cell).catch(() => undefined), activities);
        return Promise.all(cellsOf(tenant).map(describe));
      },
    }),
    readEndpoint('actors/state', {
      needs: 'admin',
      answer: actorStateShape,
      summary: "An excerpt of an actor's tables. That of a shared actor is for an admin of all tenants.",
      query: z.object({ actor: text }),
      async handle({ caller, tenant, query: { actor } }) {
        if (!cellsOf(tenant).includes(cellOf(actor)))
          throw notFound('Parameter "actor": the tenant has no such actor');
        if (tenantOf(actor) === tenant || (await caller.isSiteAdmin())) return tracing.stateOf(actor);
        throw httpError(403, 'All tenants share this actor, so only an admin of them all may see its state.');
      },
    }),
    readEndpoint('dead-letters', {
      answer: z.array(deadLetterShape),
      summary: 'The messages on which an actor has thrown, newest first.',
      async handle(call) {
        const isAdmin = (await call.caller.rightsIn(call.tenant))('admin');
        const isSiteAdmin = await call.caller.isSiteAdmin();

        return (await deadLettersOf(call)).map((letter) => {
          const { id, event = null, from, to, type, reason: error, timeMs: time, mayRetry } = letter;
          // An event that reached this tenant may be about another tenant's project.
          const body = (type === 'event' ? isSiteAdmin : isAdmin) ? letter.body : undefined;
          return { id, event, from, to, type, error, time, may_retry: mayRetry, body };
        });
      },
    }),
    commandEndpoint('dead-letters/:id/retry', {
      needs: 'admin',
      summary: 'Delivers a dead letter again.',
      async handle(call) {
        const letter = (await deadLettersOf(call)).find(({ id }) => id === call.param('id'));
        if (!letter) throw notFound('There is no such dead letter.');
        if (!letter.mayRetry) throw badRequest('Its actor has ended. Enqueue the change again.');

        await operations.retryDeadLetter(cellOf(letter.to), letter.id);
        outlines.forget(cellOf(letter.to));
        return true as const;
      },
    }),
  ];
}

function cellJson(cell: string, outline: CellOutline | undefined, activities: Activities): CellJson {
  const { node = null, mailbox = 0, outbox = 0, actorCount = 0, actors = [] } = outline ?? {};
  const about = ({ address }: { address: string }) => activities.get(address.split('@', 1)[0] ?? '') ?? null;
  const described = actors.map(({ parent = null, ...actor }) => ({ ...actor, parent, about: about(actor) }));
  return { cell, node, mailbox, outbox, actor_count: actorCount, actors: described };
}

function activitiesIn(status: TenantStatus | undefined): Activities {
  const activities: Activities = new Map();

  for (const { id, subject, phase, jobs } of status ? itemsOf(status) : []) {
    activities.set(`queue-item/${id}`, `${labelOf(subject)}: ${phase}`);
    for (const { actor = '', name, state } of jobs)
      activities.set(actor.split('@', 1)[0] ?? '', `${name}: ${state}`);
  }
  return activities;
}
