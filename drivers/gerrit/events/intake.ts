/** Turns hints into notices, for one poll. Each method does all its reading first, so it can be tried again. */
import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { Notice } from '../../../model/event.ts';
import type { Draft } from '../../remote/polling/draft.ts';
import { NotYet } from '../../remote/requests/errors.ts';
import { digest, KNOWN, MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import {
  findMoves,
  refNotice,
  settingsNotice,
  takeMove,
  type RefMove,
} from '../../remote/polling/ref-moves.ts';
import type { Account, GerritApi, GerritChange } from '../api/api.ts';
import type { Changes } from '../changes.ts';
import { eventsOf, recordAt, recordOf, type ChangeRecord } from './history.ts';
import { withRemarks } from './patchset-comments.ts';

/** A change that Gerrit does not show for so long, while it shows its project, is hidden for good. */
const MAX_ABSENCE_MS = 60_000;

export interface IntakeParts {
  readonly connection: string;
  readonly api: GerritApi;
  readonly changes: Changes;
  readonly mirrors: Mirrors;
}

/** Has a change read. It is stored while the change cannot be. */
export interface ChangeErrand {
  readonly about: 'change';
  readonly number: number;
  readonly project?: string;
  /** Of a change that has no record, the events from this time on are news. */
  readonly sinceMs: number;
  /** True if the stream has said so. */
  readonly isDeleted?: true;
  /** When it was last updated, if catching up has found it. */
  readonly updatedMs?: number;
}

export class Intake {
  readonly notices: Notice[] = [];
  readonly #parts: IntakeParts;
  readonly #draft: Draft;

  constructor(parts: IntakeParts, draft: Draft) {
    this.#parts = parts;
    this.#draft = draft;
  }

  async takeChange(errand: ChangeErrand, waitedMs: number): Promise<void> {
    const change = await this.#parts.api.change(errand.number);
    if (!change) return this.#takeAbsent(errand, waitedMs);

    // An abandoned one is told of again, since the connection may have forgotten it, and a gate must not.
    const isKnown = (other: GerritChange) =>
      other.status !== 'ABANDONED' && this.#record(other) !== undefined;
    const record = this.#record(change);
    const isFollowed = record?.patchset === change.patchset && record.topic === change.topic;
    const dependencies = isFollowed ? [] : await this.#parts.changes.dependenciesOf([change], isKnown);

    for (const each of [...dependencies, change]) await this.#announce(each, errand.sinceMs);
  }

  /** Whether nothing has happened to it since it was last taken. */
  isCurrent(change: GerritChange): boolean {
    const record = this.#record(change);
    return (
      record !== undefined &&
      digest(record) === digest({ ...recordOf(change, record.remarks), builtOn: record.builtOn })
    );
  }

  /** Says whether the project's refs must be listed, because the move does not follow from what is known. */
  takeMove(move: RefMove, by: Account): boolean {
    const verdict = takeMove(this.#draft, move);
    if (verdict === 'new') this.#pushMove(move, by);
    return verdict === 'unclear';
  }

  async findMoves(project: string): Promise<void> {
    const { moves, hasFoundBranches } = await findMoves(this.#parts.mirrors, this.#draft, project);
    if (hasFoundBranches) this.takeSettings(project);
    for (const move of moves) this.#pushMove(move);
  }

  takeSettings(project: string): void {
    this.notices.push(settingsNotice(this.#parts.connection, project));
  }

  async #announce(found: GerritChange, sinceMs: number): Promise<void> {
    const { api, changes } = this.#parts;
    const stored = this.#record(found);
    const before = stored ?? recordAt(found, sinceMs);
    // A replica that lags must not take the record back.
    if (found.messages.length < before.messageCount || found.patchset < before.patchset) return;

    const samePatchset = stored?.patchset === found.patchset ? stored : undefined;
    const heard = { messageCount: before.messageCount, remarks: stored && (samePatchset?.remarks ?? []) };
    const { messages, remarks } = await withRemarks(api, found, heard);

    const builtOn =
      (samePatchset?.branch === found.branch && samePatchset.builtOn) || (await changes.builtOnOf(found));
    const change = await changes.describe(found, builtOn);
    const { connection, project, number, commit, branch } = change;

    const events = eventsOf(found, before, messages);
    for (const { type, facts } of events.length > 0 ? events : [{ type: KNOWN, facts: {} }]) {
      const name = { connection, project, number, commit };
      this.notices.push({ kind: 'change', ...name, change, type, facts: { branch, ...facts } });
    }

    const record = { ...recordOf(found, remarks), ...(found.parents.length > 1 && { builtOn }) };
    if (record.closed && stored?.closed !== true) this.#draft.retire(keyOf(number), MAX_CLOSED_CHANGES);
    this.#draft.set(keyOf(number), record);
  }

  /** Gerrit shows no change in the same way if it is deleted, if its project is out of sight, and if an index lags. */
  async #takeAbsent({ number, project, isDeleted }: ChangeErrand, waitedMs: number): Promise<void> {
    const { changes } = this.#parts;
    if (!isDeleted) {
      await changes.assertInSight(project ?? this.#record({ number })?.project);
      if (waitedMs < MAX_ABSENCE_MS) throw new NotYet('Gerrit does not show it.');
    }
    changes.noteDeleted(number);
    this.#takeDeleted(number);
  }

  /** One that is deleted or hidden must leave its pipelines, and hold up none that depend on it. */
  #takeDeleted(number: number): void {
    const record = this.#draft.get<ChangeRecord>(keyOf(number));
    this.#draft.set(keyOf(number), undefined);
    if (!record || record.closed) return;

    const { project, branch, commit, ref, patchset } = record;
    const name = { connection: this.#parts.connection, project, number, commit };
    const words = { label: `${project}#${number}`, subject: '', author: '', dependsOn: [], facts: {} };
    const change = { ...name, ...words, branch, ref, patchset, state: 'abandoned' } as const;
    this.notices.push({ kind: 'change', ...name, type: KNOWN, facts: {}, change });
  }

  #pushMove(move: RefMove, by?: Account): void {
    const notice = refNotice(this.#parts.connection, 'ref-updated', move);
    this.notices.push({
      ...notice,
      facts: { ...notice.facts, ...by, shortRef: move.ref.replace(/^refs\/heads\//, '') },
    });
  }

  #record({ number }: Pick<GerritChange, 'number'>): ChangeRecord | undefined {
    return this.#draft.get(keyOf(number));
  }
}

function keyOf(number: number): string {
  return `change ${number}`;
}
