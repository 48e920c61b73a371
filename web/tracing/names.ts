/** How the console and the terminal name actors, and order messages. */
import { kindOf } from '../../runtime/address.ts';
import type { TraceEntry } from '../api/shapes/tracing.ts';

const ID = /^[0-9a-f]{12,}$/;

export function shortId(id: string): string {
  return ID.test(id) ? id.slice(0, 6) : id;
}

/** The last of its names, as in `gate` for `pipeline/main/gate`. */
export function ownNameOf(actor: string): string {
  const [, ...names] = actor.replace(/@.*/, '').split('/');
  return shortId(decodeURIComponent(names.at(-1) ?? ''));
}

export function nameOfActor(actor: string): string {
  return `${kindOf(actor)} ${ownNameOf(actor)}`.trim();
}

/** Whether the text is a part of an actor's address, or of its name as it is shown. */
export function isActorMeant(actor: string, written: string): boolean {
  const wanted = written.trim().toLowerCase().replace(/\s+/g, ' ');
  return [actor, nameOfActor(actor)].some((text) => text.toLowerCase().includes(wanted));
}

/** Whether the text is the id, or its beginning, which is all that is shown of it. */
export function isIdMeant(id: string | undefined, written: string): boolean {
  return id?.toLowerCase().startsWith(written.trim().toLowerCase()) ?? false;
}

export interface Step extends TraceEntry {
  /** Since the first message. */
  readonly atMs: number;
  /** Since the message that caused it, if that is known. */
  readonly latencyMs?: number;
}

/** In the order of time, but never before its cause, whatever the nodes' clocks said. */
export function stepsOf(entries: readonly TraceEntry[]): Step[] {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const startMs = entries[0]?.time ?? 0;
  const placed = new Set<TraceEntry>();
  const steps: Step[] = [];

  for (const entry of entries) {
    const chain: TraceEntry[] = [];
    for (
      let next: TraceEntry | undefined = entry;
      next && !placed.has(next);
      next = byId.get(next.cause ?? '')
    ) {
      placed.add(next);
      chain.unshift(next);
    }

    for (const each of chain) {
      const cause = byId.get(each.cause ?? '');
      steps.push({ ...each, atMs: each.time - startMs, latencyMs: cause && each.time - cause.time });
    }
  }
  return steps;
}
