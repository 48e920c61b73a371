/** Counts patchsets and remembers what each approval was given to, in the connection's position. */
import { createHash } from 'node:crypto';

import type { PositionPatch } from '../../model/work.ts';
import type { Position } from '../source.ts';
import type { ChangeDelivery } from './delivery.ts';
import type { Approvals, ChangeName, Snapshot } from './forge.ts';

/** A closed change can still be in a pipeline, or be reopened, so its count is kept for a while. */
const MAX_CLOSED_CHANGES = 2000;

const VERSION = '1';
const CHANGE = 'change ';

export interface ChangeRecord {
  readonly patchset: number;
  readonly commit: string;
  /** A digest of everything that makes a patchset. */
  readonly identity: string;
  /** By id: a digest of the commit and branch that the approval was given to. */
  readonly approvals: Readonly<Record<string, string>>;
  /** Whether an event has named it, so that further ones can be expected. */
  readonly heard: boolean;
  readonly merged?: true;
  readonly closedAtMs?: number;
}

/** A position with the edits that are not yet stored. */
export class Ledger {
  readonly #position: Position;
  readonly #edits = new Map<string, string | null>();

  constructor(position: Position) {
    this.#position = position;
    if ((position.get('version') ?? VERSION) !== VERSION) {
      throw new Error("This connection's state was stored by a later release of Sluice. Upgrade this node.");
    }
  }

  get(key: string): string | undefined {
    return (this.#edits.has(key) ? this.#edits.get(key) : this.#position.get(key)) ?? undefined;
  }

  set(key: string, value: string | undefined): void {
    if (this.get(key) === value) return;
    if (!this.#position.has('version')) this.#edits.set('version', VERSION);
    this.#edits.set(key, value ?? null);
  }

  /** The values whose keys begin so, by the rest of the key. */
  under(prefix: string): Map<string, string> {
    const found = new Map<string, string>();
    for (const [key, value] of [...this.#position, ...this.#edits]) {
      if (!key.startsWith(prefix)) continue;
      if (value === null) found.delete(key.slice(prefix.length));
      else found.set(key.slice(prefix.length), value);
    }
    return found;
  }

  patch(): PositionPatch {
    return [...this.#edits];
  }

  record(change: ChangeName): ChangeRecord | undefined {
    const stored = this.get(keyOf(change));
    return stored === undefined ? undefined : parse(stored);
  }

  /** By number. */
  openChanges(project: string): [number, ChangeRecord][] {
    return [...this.under(`${CHANGE}${project} `)]
      .map(([number, stored]): [number, ChangeRecord] => [Number(number), parse(stored)])
      .filter(([, record]) => record.closedAtMs === undefined);
  }

  /** Takes in what was read of a change, and the event that it was read for, if there was one. */
  update(
    snapshot: Snapshot,
    dependsOn: readonly string[],
    event?: Pick<ChangeDelivery, 'commit' | 'approval'>,
  ): { patchset: number; approvals: Approvals } {
    const { commit, branch, state } = snapshot;
    const previous = this.record(snapshot);
    const identity = digest([commit, branch, dependsOn.toSorted()]);
    const patchset = (previous?.patchset ?? 0) + (previous?.identity === identity ? 0 : 1);
    const given = bindApprovals(snapshot, previous, event);

    const record: ChangeRecord = {
      patchset,
      commit,
      identity,
      approvals: Object.fromEntries(given),
      heard: event !== undefined || previous?.heard === true,
      ...(state === 'merged' && { merged: true }),
      ...(state !== 'open' && { closedAtMs: previous?.closedAtMs ?? Date.now() }),
    };
    this.set(keyOf(snapshot), JSON.stringify(record));
    if (state !== 'open' && previous?.closedAtMs === undefined) this.#forgetOldest();

    return { patchset, approvals: sortApprovals(snapshot, given) };
  }

  #forgetOldest(): void {
    const closed = [...this.under(CHANGE)]
      .flatMap(([name, stored]) => {
        const { closedAtMs } = parse(stored);
        return closedAtMs === undefined ? [] : [{ name, closedAtMs }];
      })
      .sort((a, b) => b.closedAtMs - a.closedAtMs);

    for (const { name } of closed.slice(MAX_CLOSED_CHANGES)) this.set(CHANGE + name, undefined);
  }
}

/** An approval stays with the commit and branch at which it was first seen, unless its event says otherwise. */
function bindApprovals(
  { commit, branch, approvals }: Snapshot,
  previous: ChangeRecord | undefined,
  event: Pick<ChangeDelivery, 'commit' | 'approval'> | undefined,
): Map<string, string> {
  const here = digest([commit, branch]);
  const known = new Map(Object.entries(previous?.approvals ?? {}));
  const given = new Map([...known].filter(([, place]) => place === here));

  for (const approval of approvals) {
    // One that appears together with a new head may be older than the head.
    const presumed = digest([approval.commit ?? previous?.commit ?? commit, branch]);
    const announced = event?.approval?.id === approval.id && digest([event.commit, event.approval.branch]);
    given.set(approval.id, announced || (known.get(approval.id) ?? presumed));
  }
  return given;
}

function sortApprovals(snapshot: Snapshot, given: ReadonlyMap<string, string>): Approvals {
  const here = digest([snapshot.commit, snapshot.branch]);
  const present = new Set(snapshot.approvals.map(({ id }) => id));
  const ids = [...given].filter(([, place]) => place === here).map(([id]) => id);

  return {
    standing: new Set(ids.filter((id) => present.has(id))),
    withdrawn: new Set(ids.filter((id) => !present.has(id))),
  };
}

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);
}

function keyOf({ project, number }: ChangeName): string {
  return `${CHANGE}${project} ${number}`;
}

function parse(stored: string): ChangeRecord {
  return JSON.parse(stored) as ChangeRecord;
}
