/** Counts patchsets and remembers what each approval was given to, in the connection's position. */
import { Draft } from '../remote/draft.ts';
import { digest, MAX_CLOSED_CHANGES } from '../remote/reading.ts';
import type { Position } from '../source.ts';
import type { ChangeDelivery } from './delivery.ts';
import type { Approvals, ChangeName, Snapshot } from './forge.ts';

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
      ...(state !== 'open' && { closed: true }),
    };
    this.draft.set(keyOf(snapshot), record);
    if (record.closed && !previous?.closed) {
      this.draft.retire(keyOf(snapshot), MAX_CLOSED_CHANGES);
    }

    return { patchset, approvals: sortApprovals(snapshot, given) };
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
