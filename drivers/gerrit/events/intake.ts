/** Turns hints into notices, for one poll. Each method finishes reading before it writes, so it can be retried. */
import type { Notice } from '../../../model/event.ts';
import type { PositionDraft } from '../../remote/polling/draft.ts';
import * as refs from '../../remote/polling/ref-moves.ts';
import { CHANGE_READ, digest, MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import { NotYet } from '../../remote/requests/errors.ts';
import type { Account, GerritChange } from '../api/api.ts';
import type { GerritChanges, GerritParts } from '../changes.ts';
import { intentOf } from './commands.ts';
import { backlogOf, eventsOf, recordAt, recordOf, type GerritChangeRecord } from './history.ts';
import { withPatchsetComments } from './patchset-comments.ts';
import type { ChangeHint } from './stream.ts';

/** A change that Gerrit does not show for this long, while it shows its project, counts as hidden for good. */
const MAX_ABSENCE_MS = 60_000;

export type IntakeParts = GerritParts & { readonly changes: GerritChanges };

/** A task that reads one change. It is stored for as long as the change cannot be read. */
export interface ChangeTask extends ChangeHint {
  /** If the change has no record, only its events from this time on are announced. */
  readonly sinceMs: number;
  /** When the change was last updated, if it was found by catching up. */
  readonly updatedMs?: number;
}

export class GerritIntake {
  readonly notices: Notice[] = [];
  readonly #parts: IntakeParts;
  readonly #draft: PositionDraft;

  constructor(parts: IntakeParts, draft: PositionDraft) {
    this.#parts = parts;
    this.#draft = draft;
  }

  async takeChange(task: ChangeTask, waitedMs: number): Promise<void> {
    const change = await this.#parts.api.change(task.number);
    if (!change) return this.#takeAbsent(task, waitedMs);

    // An abandoned change is announced again, since the connection may have forgotten it and a gate must not.
    const isKnown = (other: GerritChange) =>
      other.status !== 'ABANDONED' && this.#record(other) !== undefined;
    const record = this.#record(change);
    const isFollowed = record?.patchset === change.patchset && record.topic === change.topic;
    const dependencies = isFollowed ? [] : await this.#parts.changes.dependenciesOf([change], isKnown);

    for (const each of [...dependencies, change]) await this.#announce(each, task.sinceMs);
  }

  knows(change: Pick<GerritChange, 'number'>): boolean {
    return this.#record(change) !== undefined;
  }

  /** True if nothing has happened to the change since its record was stored. */
  isCurrent(change: GerritChange): boolean {
    const record = this.#record(change);
    if (!record) return false;
    return digest(record) === digest({ ...recordOf(change, record.remarks), builtOn: record.builtOn });
  }

  /** Returns true if the project's refs must be listed, because the move does not follow from the known refs. */
  recordMove(move: refs.RefMove, by: Account): boolean {
    const verdict = refs.recordMove(this.#draft, move);
    if (verdict === 'new') this.#pushMove(move, by);
    return verdict === 'unclear';
  }

  async findMoves(project: string): Promise<void> {
    const { moves, hasFoundBranches } = await refs.findMoves(this.#parts.mirrors, this.#draft, project);
    if (hasFoundBranches) this.takeSettings(project);
    for (const move of moves) this.#pushMove(move);
  }

  takeSettings(project: string): void {
    this.notices.push(refs.settingsNotice(this.#parts.connection, project));
  }

  async #announce(found: GerritChange, sinceMs: number): Promise<void> {
    const { api, changes, settings } = this.#parts;
    const stored = this.#record(found);
    const before = stored ?? recordAt(found, sinceMs);
    // An answer from a lagging replica must not roll the record back.
    if (found.messages.length < before.messageCount || found.patchset < before.patchset) return;

    const samePatchset = stored?.patchset === found.patchset ? stored : undefined;
    const handled = { messageCount: before.messageCount, remarks: stored && (samePatchset?.remarks ?? []) };
    const { messages, remarks } = await withPatchsetComments(api, found, handled);

    const builtOn =
      (samePatchset?.branch === found.branch && samePatchset.builtOn) || (await changes.builtOnOf(found));
    const change = await changes.describe(found, builtOn);
    const { connection, project, number, commit, branch } = change;

    const events = [...(stored ? [] : backlogOf(found, before)), ...eventsOf(found, before, messages)];
    for (const event of events.length > 0 ? events : [{ type: CHANGE_READ, facts: {} }]) {
      const name = { connection, project, number, commit };
      const intent = intentOf(found, event, settings.takesCommands);
      this.notices.push({
        kind: 'change',
        ...name,
        change,
        ...event,
        ...intent,
        facts: { branch, ...event.facts },
      });
    }

    const record = { ...recordOf(found, remarks), ...(found.parents.length > 1 && { builtOn }) };
    if (record.closed && stored?.closed !== true) this.#draft.retire(keyOf(number), MAX_CLOSED_CHANGES);
    this.#draft.set(keyOf(number), record);
  }

  /** A change looks equally absent if it is deleted, if its project is hidden, and if Gerrit's index lags. */
  async #takeAbsent({ number, project, isDeleted }: ChangeTask, waitedMs: number): Promise<void> {
    const { changes } = this.#parts;
    if (!isDeleted) {
      await changes.assertVisible(project ?? this.#record({ number })?.project);
      if (waitedMs < MAX_ABSENCE_MS) throw new NotYet('Gerrit does not show it.');
    }
    changes.noteDeleted(number);
    this.#takeDeleted(number);
  }

  /** A deleted or hidden change must leave its pipelines, and must not hold up the changes that depend on it. */
  #takeDeleted(number: number): void {
    const record = this.#record({ number });
    this.#draft.set(keyOf(number), undefined);
    if (!record || record.closed) return;

    const { project, branch, commit, ref, patchset } = record;
    const name = { connection: this.#parts.connection, project, number, commit };
    const blankDetails = { label: `${project}#${number}`, subject: '', author: '', dependsOn: [], facts: {} };
    const change = { ...name, ...blankDetails, branch, ref, patchset, state: 'abandoned' } as const;
    this.notices.push({ kind: 'change', ...name, type: CHANGE_READ, facts: {}, change });
  }

  #pushMove(move: refs.RefMove, by?: Account): void {
    const notice = refs.refNotice(this.#parts.connection, 'ref-updated', move);
    const shortRef = move.ref.replace(/^refs\/heads\//, '');
    this.notices.push({ ...notice, facts: { ...notice.facts, ...by, shortRef } });
  }

  #record({ number }: Pick<GerritChange, 'number'>): GerritChangeRecord | undefined {
    return this.#draft.get(keyOf(number));
  }
}

function keyOf(number: number): string {
  return `change ${number}`;
}
