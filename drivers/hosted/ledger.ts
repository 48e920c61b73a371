/** Counts patchsets and remembers what each approval was given to, in the connection's position. */
import { PositionDraft } from '../remote/polling/draft.ts';
import { digest, MAX_CLOSED_CHANGES } from '../remote/reading.ts';
import type { ChangeDelivery } from './delivery.ts';
import type { ApprovalIds, ChangeKey, ChangeSnapshot } from './forge.ts';
import type { AnnouncedHead, EventReading } from './head.ts';
import { builtOnOf, reviewedBasesAfter, type ReviewedBases } from './reviewed-bases.ts';

const CHANGE = 'change ';
const HEAD = 'head ';

export interface HostedChangeRecord {
  readonly patchset: number;
  readonly commit: string;
  /** A digest of the commit, branch and dependencies. When it changes, a new patchset begins. */
  readonly identity: string;
  /** For each approval's id, a digest of the commit and branch that were approved. */
  readonly approvals: Readonly<Record<string, string>>;
  /** True if an event has named the change, so that further events can be expected. */
  readonly heard: boolean;
  readonly merged?: true;
  readonly closed?: true;
  readonly announced?: AnnouncedHead;
  /** The bases that reviewers were shown. Like every key here, this one is stored and must keep its name. */
  readonly shown?: ReviewedBases;
  readonly branch?: string;
  readonly headBranch?: string;
  /** The number of the change whose head branch is this one's target, and goes when that change merges. */
  readonly stackedOn?: number;
}

/** The event for which a change was read, and the head that webhooks had announced by then. */
export type ReadingCause = Pick<EventReading, 'event' | 'announced'>;

/** What the ledger derives from one snapshot of a change. */
export interface LedgerEntry {
  readonly record: HostedChangeRecord;
  readonly approvals: ApprovalIds;
  readonly builtOn: readonly string[];
}

export class Ledger extends PositionDraft {
  record(change: ChangeKey): HostedChangeRecord | undefined {
    return this.get(keyOf(change));
  }

  /** Returns the number and the head of each open change of a project. */
  openChanges(project: string): { number: number; commit: string }[] {
    return this.keysUnder(`${CHANGE}${project} `).flatMap((key) => {
      const record = this.record({ project, number: Number(key) });
      return record && !record.closed ? { number: Number(key), commit: record.commit } : [];
    });
  }

  /** Returns the numbers of the open changes that are made from a branch of the project itself. */
  changesFrom(project: string, branch: string): number[] {
    return this.get(`${HEAD}${project} ${branch}`) ?? [];
  }

  /** A record from before `announced` was stored falls back on the head that was read after the last event. */
  announced(change: ChangeKey): AnnouncedHead | undefined {
    const record = this.record(change);
    return record?.announced ?? (record?.heard && !record.shown ? { commit: record.commit } : undefined);
  }

  /** Computes a change's next entry. The ledger is unchanged until the entry is passed to `store`. */
  entryFor(snapshot: ChangeSnapshot, dependsOn: readonly string[], cause?: ReadingCause): LedgerEntry {
    const { project, commit, branch, state, headBranch, stacking } = snapshot;
    const previous = this.#withCarriedApprovals(snapshot);
    const identity = digest([commit, branch, dependsOn.toSorted()]);
    const given = bindApprovals(snapshot, previous, cause?.event);
    const shown = reviewedBasesAfter(previous?.shown, snapshot, cause?.event.approval?.id);

    const record: HostedChangeRecord = {
      patchset: (previous?.patchset ?? 0) + (previous?.identity === identity ? 0 : 1),
      commit,
      identity,
      approvals: Object.fromEntries(given),
      heard: cause !== undefined || previous?.heard === true,
      ...(state === 'merged' && { merged: true }),
      ...(state !== 'open' && { closed: true }),
      announced: cause?.announced ?? this.announced(snapshot),
      shown,
      branch,
      headBranch,
      stackedOn: stacking?.isTemporary ? this.changesFrom(project, branch)[0] : undefined,
    };
    const approvals = sortApprovals(snapshot, given);
    return { record, approvals, builtOn: builtOnOf(shown, snapshot, approvals) };
  }

  store(change: ChangeKey, { record }: LedgerEntry): void {
    const previous = this.record(change);
    this.set(keyOf(change), record);
    if (record.closed && !previous?.closed) this.retire(keyOf(change), MAX_CLOSED_CHANGES);

    if (previous?.headBranch !== record.headBranch) this.#indexHead(change, previous?.headBranch, false);
    this.#indexHead(change, record.headBranch, !record.closed);
  }

  /** Adds approvals that were given to the change as its record has it, and that were found only after it had moved. */
  addApprovals(change: ChangeKey, ids: readonly string[]): void {
    const record = this.record(change);
    if (!record?.shown) return;

    const { commit, branch, approvals, shown } = record;
    const each = <Value>(value: Value) => Object.fromEntries(ids.map((id) => [id, value]));
    this.set(keyOf(change), {
      ...record,
      approvals: { ...approvals, ...each(digest([commit, branch])) },
      shown: {
        ...shown,
        byApproval: { ...each(shown.latestBase ? [shown.latestBase] : []), ...shown.byApproval },
      },
    });
  }

  #indexHead({ project, number }: ChangeKey, branch: string | undefined, isOpen: boolean): void {
    if (branch === undefined) return;

    const others = this.changesFrom(project, branch).filter((other) => other !== number);
    const numbers = isOpen ? [...others, number].sort((a, b) => a - b) : others;
    this.set(`${HEAD}${project} ${branch}`, numbers.length > 0 ? numbers : undefined);
  }

  /**
   * A stacked change keeps its approvals when it moves on to the branch of the change below it. They still cover only
   * what their reviewers were shown, so the merger refuses the change unless the one below has landed.
   */
  #withCarriedApprovals(snapshot: ChangeSnapshot): HostedChangeRecord | undefined {
    const { project, commit, branch, stacking } = snapshot;
    const previous = this.record(snapshot);
    if (previous?.stackedOn === undefined || !stacking?.acceptsApprovals) return previous;
    if (this.record({ project, number: previous.stackedOn })?.branch !== branch) return previous;

    const [from, to] = [digest([commit, previous.branch]), digest([commit, branch])];
    const carried = Object.entries(previous.approvals).map(
      ([id, head]) => [id, head === from ? to : head] as const,
    );
    return { ...previous, approvals: Object.fromEntries(carried) };
  }
}

/** An approval stays bound to the commit and branch at which it was first seen, unless its event says otherwise. */
function bindApprovals(
  snapshot: ChangeSnapshot,
  previous?: HostedChangeRecord,
  event?: ChangeDelivery,
): Map<string, string> {
  const { commit, branch, approvals } = snapshot;
  const here = digest([commit, branch]);
  const known = new Map(Object.entries(previous?.approvals ?? {}));
  const given = new Map([...known].filter(([, head]) => head === here));

  for (const approval of approvals) {
    // An approval that first appears together with a new head may be older than that head.
    const presumed = digest([approval.commit ?? previous?.commit ?? commit, branch]);
    const announced = event?.approval?.id === approval.id && digest([event.commit, event.approval.branch]);
    given.set(approval.id, announced || (known.get(approval.id) ?? presumed));
  }
  return given;
}

function sortApprovals(snapshot: ChangeSnapshot, given: ReadonlyMap<string, string>): ApprovalIds {
  const here = digest([snapshot.commit, snapshot.branch]);
  const present = new Set(snapshot.approvals.map(({ id }) => id));
  const ids = [...given].filter(([, head]) => head === here).map(([id]) => id);

  return {
    standing: new Set(ids.filter((id) => present.has(id))),
    withdrawn: new Set(ids.filter((id) => !present.has(id))),
  };
}

function keyOf({ project, number }: ChangeKey): string {
  return `${CHANGE}${project} ${number}`;
}
