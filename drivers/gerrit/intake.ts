/** Turns hints into notices, for one poll. Each method does all its reading first, so it can be tried again. */
import type { Logger } from 'pino';

import type { Mirrors } from '../../git/mirror.ts';
import { BRANCH_SETTINGS, NO_COMMIT } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { Draft } from '../remote/draft.ts';
import { digest, KNOWN, MAX_CLOSED_CHANGES } from '../remote/reading.ts';
import { findMoves, refNotice, takeMove, type RefMove } from '../remote/refs.ts';
import type { Account, GerritApi, GerritChange, Message } from './api.ts';
import type { Changes } from './changes.ts';
import { eventsOf, hasComments, recordAt, recordOf, type ChangeRecord } from './history.ts';

export interface IntakeParts {
  readonly connection: string;
  readonly api: GerritApi;
  readonly changes: Changes;
  readonly mirrors: Mirrors;
  readonly log: Logger;
}

export class Intake {
  readonly notices: Notice[] = [];
  readonly #parts: IntakeParts;
  readonly #draft: Draft;

  constructor(parts: IntakeParts, draft: Draft) {
    this.#parts = parts;
    this.#draft = draft;
  }

  /** Of a change that has no record, the events from `sinceMs` on are news. */
  async takeChange(number: number, sinceMs: number): Promise<void> {
    const change = await this.#parts.api.change(number);
    if (!change) return this.#takeDeleted(number);

    const record = this.#record(change);
    const isFollowed = record?.patchset === change.patchset && record.topic === change.topic;
    const dependencies = isFollowed
      ? []
      : await this.#parts.changes.dependenciesOf([change], (other) => this.#record(other) !== undefined);

    for (const each of [...dependencies, change]) await this.#announce(each, sinceMs);
  }

  /** Whether nothing has happened to it since it was last taken. */
  isCurrent(change: GerritChange): boolean {
    const record = this.#record(change);
    return record !== undefined && digest(record) === digest(recordOf(change, record.remarks));
  }

  async takeMove(move: RefMove, by: Account): Promise<void> {
    const verdict = takeMove(this.#draft, move);
    if (verdict === 'new') this.#pushMove(move, by);
    if (verdict === 'unclear') await this.findMoves(move.project);
  }

  async findMoves(project: string): Promise<void> {
    const { mirrors, log } = this.#parts;
    for (const move of await findMoves(mirrors, this.#draft, project, log)) this.#pushMove(move);
  }

  takeSettings(project: string): void {
    const move = { project, ref: BRANCH_SETTINGS, oldCommit: NO_COMMIT, newCommit: NO_COMMIT };
    this.notices.push(refNotice(this.#parts.connection, 'settings-changed', move));
  }

  async #announce(found: GerritChange, sinceMs: number): Promise<void> {
    const before = this.#record(found) ?? recordAt(found, sinceMs);
    // A replica that lags must not take the record back.
    if (found.messages.length < before.messageCount || found.patchset < before.patchset) return;

    const heard = found.patchset === before.patchset ? before.remarks : [];
    const { messages, remarks } = await this.#withRemarks(
      found,
      found.messages.slice(before.messageCount),
      heard,
    );
    const change = await this.#parts.changes.describe(found);
    const { connection, project, number, commit, branch } = change;

    const events = eventsOf(found, before, messages);
    for (const { type, facts } of events.length > 0 ? events : [{ type: KNOWN, facts: {} }]) {
      this.notices.push({
        kind: 'change',
        connection,
        project,
        number,
        commit,
        change,
        type,
        facts: { branch, ...facts },
      });
    }

    const [key, record] = [keyOf(number), recordOf(found, remarks)];
    if (record.closed && this.#record(found)?.closed !== true) this.#draft.retire(key, MAX_CLOSED_CHANGES);
    this.#draft.set(key, record);
  }

  /** A message that counts comments gets the text of its author's remark, as the stream would have given it. */
  async #withRemarks(change: GerritChange, fresh: readonly Message[], heard: readonly string[]) {
    if (!fresh.some(hasComments)) return { messages: fresh, remarks: heard };

    const all = await this.#parts.api.remarks(change);
    const marks = all.map((remark, index) =>
      digest([remark, all.slice(0, index).filter((other) => digest(other) === digest(remark)).length]),
    );
    const unheard = all.filter((_, index) => !heard.includes(marks[index] ?? ''));

    const messages = fresh.toReversed().map((message) => {
      const index = hasComments(message)
        ? unheard.findLastIndex(({ username }) => username === message.username)
        : -1;
      const [remark] = index < 0 ? [] : unheard.splice(index, 1);
      return remark
        ? { ...message, text: `${message.text.replace(/\n\n\(\d+ comments?\)/, '')}\n\n${remark.text}` }
        : message;
    });
    return { messages: messages.reverse(), remarks: marks };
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

  #record({ number }: GerritChange): ChangeRecord | undefined {
    return this.#draft.get(keyOf(number));
  }
}

function keyOf(number: number): string {
  return `change ${number}`;
}
