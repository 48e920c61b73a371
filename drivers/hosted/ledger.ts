/** Counts patchsets and remembers what each approval was given to, in the connection's position. */
import { Draft } from '../remote/polling/draft.ts';
import { digest, MAX_CLOSED_CHANGES } from '../remote/reading.ts';
import type { Position } from '../source.ts';
import type { ChangeDelivery } from './delivery.ts';
import type { Approvals, ChangeName, Snapshot } from './forge.ts';
import type { Head } from './head.ts';
import { builtOnOf, shownAfter, type Shown } from './reviewed-bases.ts';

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
  readonly closed?: true;
  readonly announced?: Head;
  readonly shown?: Shown;
}

/** What follows from one reading of a change. */
export interface Entry {
  readonly record: ChangeRecord;
  readonly approvals: Approvals;
  readonly builtOn: readonly string[];
}

/** The event for which a change was read, and the head that webhooks have named by then. */
export interface Occasion {
  readonly event: Pick<ChangeDelivery, 'commit' | 'approval'>;
  readonly announced: Head | undefined;
}

export class Ledger {
  readonly draft: Draft;

  constructor(position: Position) {
    this.draft = new Draft(position);
  }

  record(change: ChangeName): ChangeRecord | undefined {
    return this.draft.get(keyOf(change));
  }

  /** By number. */
  openChanges(project: string): [number, ChangeRecord][] {
    return this.draft.keysUnder(`${CHANGE}${project} `).flatMap((number): [number, ChangeRecord][] => {
      const record = this.record({ project, number: Number(number) });
      return record && !record.closed ? [[Number(number), record]] : [];
    });
  }

  /** A record that was stored without it has the head that was read after the last event. */
  announced(change: ChangeName): Head | undefined {
    const record = this.record(change);
    return record?.announced ?? (record?.heard && !record.shown ? { commit: record.commit } : undefined);
  }

  /** It changes nothing until the entry is given to `keep`. */
  entryFor(snapshot: Snapshot, dependsOn: readonly string[], occasion?: Occasion): Entry {
    const { commit, branch, state } = snapshot;
    const previous = this.record(snapshot);
    const identity = digest([commit, branch, dependsOn.toSorted()]);
    const given = bindApprovals(snapshot, previous, occasion?.event);
    const shown = shownAfter(previous?.shown, snapshot, occasion?.event.approval?.id);

    const record: ChangeRecord = {
      patchset: (previous?.patchset ?? 0) + (previous?.identity === identity ? 0 : 1),
      commit,
      identity,
      approvals: Object.fromEntries(given),
      heard: occasion !== undefined || previous?.heard === true,
      ...(state === 'merged' && { merged: true }),
      ...(state !== 'open' && { closed: true }),
      announced: occasion?.announced ?? this.announced(snapshot),
      shown,
    };
    const approvals = sortApprovals(snapshot, given);
    return { record, approvals, builtOn: builtOnOf(shown, snapshot, approvals.standing) };
  }

  keep(change: ChangeName, { record }: Entry): void {
    const hasClosed = record.closed && !this.record(change)?.closed;
    this.draft.set(keyOf(change), record);
    if (hasClosed) this.draft.retire(keyOf(change), MAX_CLOSED_CHANGES);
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

function keyOf({ project, number }: ChangeName): string {
  return `${CHANGE}${project} ${number}`;
}
