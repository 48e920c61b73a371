/** Gathers all that is held up on one node. Every node tells the others, so that the status has one list. */
import { describeRequest } from '../../actors/request-words.ts';
import type { Wait } from '../../model/faults/wait.ts';
import { cellOf, kindOf, namesOf } from '../../runtime/address.ts';
import { blockedWorkIn, type BlockedWork } from '../../runtime/cell/blocked-work.ts';
import type { ActiveNodeFault } from '../../runtime/node-faults.ts';
import { behaviors } from '../behaviors.ts';
import type { NodeParts } from '../parts.ts';

/** A node reports this many waits for each tenant, the oldest first, and this many in all. */
const MAX_WAITS_A_TENANT = 50;
const MAX_WAITS = 500;
const MAX_REASON_LENGTH = 1000;

/** Work that was set aside leaves the list after this long. A dead letter stays on its own page. */
const SHOWN_FOR_MS = 24 * 60 * 60_000;

const STORE_REMEDY =
  'Check that it runs and that its disk has room. A server of your own must be restarted once its disk has been full.';

const LONGEST_GAP_MS = 30_000;
const LOST_MESSAGE =
  'An earlier message has not come. If all else is well, NATS has lost it, and the site must be restored from a backup.';

export function trackWaits({ runtime, transport, sources }: NodeParts): { refresh(): void; list(): Wait[] } {
  const byCell = new Map<string, readonly Wait[]>();
  const gapSinceMs = new Map<string, number>();
  /** The cells that have been asked and have not answered, as while a cell waits for a commit. */
  const asked = new WeakSet<object>();

  /** Asks the cells again. Each answers between two turns, so `list` shows the answer a moment later. */
  function refresh(): void {
    const { running } = runtime;
    for (const cell of byCell.keys()) if (!running.has(cell)) byCell.delete(cell);

    for (const [cell, look] of running) {
      if (asked.has(look)) continue;

      asked.add(look);
      void look(({ store }) => record(cell, blockedWorkIn(store, behaviors)))
        .catch(() => byCell.delete(cell))
        .finally(() => asked.delete(look));
    }
  }

  function record(cell: string, heldUp: BlockedWork): void {
    const sinceMs = gapSinceMs.get(cell) ?? Date.now();
    if (heldUp.gaps.length > 0) gapSinceMs.set(cell, sinceMs);
    else gapSinceMs.delete(cell);

    const isStuck = heldUp.gaps.length > 0 && Date.now() - sinceMs >= LONGEST_GAP_MS;
    const what = `Delivering messages to ${cell}`;
    const stuck: Wait = { what, why: LOST_MESSAGE, state: 'waiting', sinceMs, ...scopeOf(cell) };
    byCell.set(cell, [...(isStuck ? [stuck] : []), ...waitsOfCell(cell, heldUp)]);
  }

  function list(): Wait[] {
    const ofSources = [...sources].flatMap(([connection, source]) =>
      (source.waits?.() ?? []).map((wait) => ({ ...wait, connection })),
    );
    const ofCells = [...byCell.values()].flat();
    const own = [...transport.faults.list().map(waitOfFault), ...ofCells].filter(isCurrent);
    return withinLimits([...own, ...ofSources]);
  }

  return { refresh, list };
}

function isCurrent({ state, sinceMs }: Wait): boolean {
  return state === 'waiting' || Date.now() - sinceMs < SHOWN_FOR_MS;
}

function waitsOfCell(cell: string, { retries, deadLetters, waits }: BlockedWork): Wait[] {
  const scope = scopeOf(cell);

  return [
    ...retries.map(({ request, state: { reason, sinceMs } }): Wait => {
      return { ...describeRequest(request), why: reason, state: 'waiting', sinceMs };
    }),
    ...deadLetters.map(({ envelope, reason, timeMs }): Wait => {
      const described = describeRequest(envelope);
      // A reason may name any project, so it is left out of what every tenant is shown.
      const isConfined = scope.tenant !== undefined || described.project !== undefined;
      const why = `${isConfined ? `${reason} ` : ''}It is the dead letter ${envelope.id}.`;
      return { ...described, why, state: 'set-aside', sinceMs: timeMs };
    }),
    ...waits,
  ].map((wait) => ({ ...wait, ...scope }));
}

/** An outage of the store holds up every cell alike, and is shown as one wait. */
function waitOfFault({ what, why, state, sinceMs, isOfStore, cell }: ActiveNodeFault): Wait {
  if (cell === undefined) return { what, why, state, sinceMs };
  if (isOfStore)
    return { what: 'Using NATS', why: `It fails with "${why}". ${STORE_REMEDY}`, state, sinceMs };
  return { what: `${what} of ${cellOf(cell)}`, why, state, sinceMs, ...scopeOf(cellOf(cell)) };
}

function scopeOf(cell: string): Pick<Wait, 'tenant' | 'connection'> {
  const [name] = namesOf(cell);
  if (kindOf(cell) === 'connection') return { connection: name };
  return ['tenant', 'pipeline'].includes(kindOf(cell)) ? { tenant: name } : {};
}

/** Limits the waits of each tenant, so that one tenant's many waits do not hide another's. */
function withinLimits(waits: readonly Wait[]): Wait[] {
  const counts = new Map<string | undefined, number>();

  return distinctWaits(waits)
    .filter(({ tenant }) => {
      counts.set(tenant, (counts.get(tenant) ?? 0) + 1);
      return (counts.get(tenant) ?? 0) <= MAX_WAITS_A_TENANT;
    })
    .slice(0, MAX_WAITS)
    .map((wait) => ({ ...wait, why: wait.why.slice(0, MAX_REASON_LENGTH) }));
}

/** Drops repeats, and sorts what is waiting before what was set aside, and then the oldest first. */
export function distinctWaits(waits: readonly Wait[]): Wait[] {
  const byKey = new Map<string, Wait>();

  for (const wait of waits.toSorted((a, b) => b.state.localeCompare(a.state) || a.sinceMs - b.sinceMs)) {
    const key = JSON.stringify([wait.what, wait.why, wait.tenant, wait.connection]);
    if (!byKey.has(key)) byKey.set(key, wait);
  }
  return [...byKey.values()];
}
