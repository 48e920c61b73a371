/** The actor tree and dead letters. */
import { HTTPException } from 'hono/http-exception';
import { z } from 'zod';

import { labelOf } from '../../../model/speculation.ts';
import type { TenantStatus } from '../../../model/status.ts';
import { cellOf } from '../../../runtime/address.ts';
import type { CellOutline } from '../../../runtime/cell/inspection.ts';
import { SharedAnswers } from '../../request-cache.ts';
import { itemsOf } from '../../status-cache.ts';
import { tenantOf } from '../../tracing/visibility.ts';
import { badRequest, endpoint, notFound, TENANT, type Call, type Endpoint } from '../endpoint.ts';
import { text } from '../query.ts';
import type { Services } from '../services.ts';
import { actorStateShape, cellShape, deadLetterShape, type CellJson } from '../shapes/tracing.ts';

export function actorEndpoints({ tracing, view, statuses, operations }: Services): Endpoint[] {
  const outlines = new SharedAnswers<CellOutline>(
    (cell) => tracing.outline(cell),
    ({ actors }) => 200 + actors.length,
  );

  /** The tenant's own, and those that all share. */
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
    endpoint({
      method: 'get',
      path: `${TENANT}/actors`,
      needs: 'read',
      answer: z.array(cellShape),
      summary: "The tenant's cells and those that all tenants share, with their actors.",
      async handle({ tenant }) {
        const names = namesIn(await statuses.get(tenant).catch(() => undefined));
        const describe = async (cell: string) =>
          cellJson(cell, await outlines.get(cell).catch(() => undefined), names);
        return Promise.all(cellsOf(tenant).map(describe));
      },
    }),
    endpoint({
      method: 'get',
      path: `${TENANT}/actors/state`,
      needs: 'admin',
      answer: actorStateShape,
      summary: "An excerpt of an actor's tables. That of a shared actor is for an admin of all tenants.",
      query: z.object({ actor: text }),
      async handle({ caller, tenant, query: { actor } }) {
        if (!cellsOf(tenant).includes(cellOf(actor)))
          throw notFound('Parameter "actor": the tenant has no such actor');
        if (tenantOf(actor) === tenant || (await caller.isSiteAdmin())) return tracing.stateOf(actor);
        throw new HTTPException(403, {
          message: 'All tenants share this actor, so only an admin of them all may see its state.',
        });
      },
    }),
    endpoint({
      method: 'get',
      path: `${TENANT}/dead-letters`,
      needs: 'read',
      answer: z.array(deadLetterShape),
      summary: 'The messages on which an actor has thrown, newest first.',
      async handle(call) {
        const isAdmin = (await call.caller.rightsIn(call.tenant))('admin');
        const isSiteAdmin = await call.caller.isSiteAdmin();

        return (await deadLettersOf(call)).map(
          ({ id, event = null, from, to, type, reason, timeMs, mayRetry, body }) => ({
            id,
            event,
            from,
            to,
            type,
            error: reason,
            time: timeMs,
            may_retry: mayRetry,
            // An event that reached the tenant may be about a project of others.
            ...((type === 'event' ? isSiteAdmin : isAdmin) && { body }),
          }),
        );
      },
    }),
    endpoint({
      method: 'post',
      path: `${TENANT}/dead-letters/:id/retry`,
      needs: 'admin',
      answer: z.literal(true),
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

function cellJson(
  cell: string,
  outline: CellOutline | undefined,
  names: ReadonlyMap<string, string>,
): CellJson {
  const { node = null, mailbox = 0, outbox = 0, actorCount = 0, actors = [] } = outline ?? {};
  const about = (address: string) => names.get(address.split('@', 1)[0] ?? '') ?? null;
  return {
    cell,
    node,
    mailbox,
    outbox,
    actor_count: actorCount,
    actors: actors.map(({ parent = null, ...actor }) => ({ ...actor, parent, about: about(actor.address) })),
  };
}

/** What each item and build is doing, by its address without its cell. */
function namesIn(status: TenantStatus | undefined): Map<string, string> {
  const names = new Map<string, string>();

  for (const { id, subject, phase, jobs } of status ? itemsOf(status) : []) {
    names.set(`queue-item/${id}`, `${labelOf(subject)}: ${phase}`);
    for (const { actor = '', name, state } of jobs)
      names.set(actor.split('@', 1)[0] ?? '', `${name}: ${state}`);
  }
  return names;
}
