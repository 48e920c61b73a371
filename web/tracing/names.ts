/** Names actors and orders messages, in the same way for the tracing console and the terminal. */
import { kindOf } from '../../runtime/address.ts';
import type { TraceEntry } from '../api/shapes/tracing.ts';

const ID = /^[0-9a-f]{12,}$/;

export function shortId(id: string): string {
  return ID.test(id) ? id.slice(0, 6) : id;
}

/** Gives the last name in an actor's address, such as `gate` for `pipeline/main/gate`. */
export function ownNameOf(actor: string): string {
  const [, ...names] = actor.replace(/@.*/, '').split('/');
  return shortId(decodeURIComponent(names.at(-1) ?? ''));
}

export function nameOfActor(actor: string): string {
  return `${kindOf(actor)} ${ownNameOf(actor)}`.trim();
}

/** True if the search text occurs in the actor's address or in its displayed name. */
export function matchesActor(actor: string, search: string): boolean {
  const wanted = search.trim().toLowerCase().replace(/\s+/g, ' ');
  return [actor, nameOfActor(actor)].some((text) => text.toLowerCase().includes(wanted));
}

/** True if the id starts with the search text. Users see ids shortened, so they type prefixes. */
export function matchesId(id: string | undefined, search: string): boolean {
  return id?.toLowerCase().startsWith(search.trim().toLowerCase()) ?? false;
}

export interface TraceStep extends TraceEntry {
  /** The time since the trace's first message. */
  readonly atMs: number;
  /** The time since the message that caused this one, if that message is in the trace. */
  readonly latencyMs?: number;
}

/** Orders messages by time, but never puts one before its cause, even if the nodes' clocks disagree. */
export function stepsOf(entries: readonly TraceEntry[]): TraceStep[] {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const startMs = entries[0]?.time ?? 0;
  const placed = new Set<TraceEntry>();
  const steps: TraceStep[] = [];

  for (const entry of entries) {
    const chain: TraceEntry[] = [];
    let next: TraceEntry | undefined = entry;
    while (next && !placed.has(next)) {
      placed.add(next);
      chain.unshift(next);
      next = byId.get(next.cause ?? '');
    }

    for (const each of chain) {
      const cause = byId.get(each.cause ?? '');
      steps.push({ ...each, atMs: each.time - startMs, latencyMs: cause && each.time - cause.time });
    }
  }
  return steps;
}
